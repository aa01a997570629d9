import pytest

from support.shops import DAY, Bench, at, plain_bench, shifts
from taktd.schemas.limits import Limits

STEP = {"machines": {"A": 1}}
J0 = {"job": "J", "operation": 0}
YEAR = 366 * DAY


def _arrival(*operations, **fields):
    return "job.arrived", {"job": "K", "operations": list(operations), **fields}


@pytest.mark.parametrize(
    ("event", "code", "named"),
    [
        (_arrival(STEP, job="J"), "duplicate_job", "job: 'J'"),
        (_arrival({"machines": {"X": 1}}), "unknown_machine", "operations[0].machines"),
        (_arrival(STEP, {"group": "saws", "duration": 1}), "unknown_machine", "operations[1].group"),
        (_arrival({"machines": {"A": DAY}, "pausable": False}), "invalid", "operations[0].pausable"),
        (_arrival(STEP, due="2026-03-02T09:00"), "invalid", "due: 2026-03-02T09:00:00 has no offset"),
        (_arrival(STEP, due=at(11 * YEAR)), "limit", "due: its distance"),
        (_arrival(STEP | {"release": at(-11 * YEAR)}), "limit", "operations[0].release"),
        (("job.updated", {"job": "J", "weight": -1}), "invalid", "weight"),
        (("job.cancelled", {}), "invalid", "job is required"),
        (("machine.down", {"machine": "X"}), "unknown_machine", "machine: the shop has no machine 'X'"),
        (("machine.down", {"machine": "A", "until": at(5)}), "invalid", "until"),
        (("machine.up", {"machine": "X"}), "unknown_machine", "machine"),
        (("duration.updated", J0 | {"duration": 1, "machine": "B"}), "unknown_machine", "'B' cannot do"),
        (("operation.started", J0 | {"operation": 7}), "unknown_operation", "operation: job 'J'"),
        (("operation.completed", J0 | {"machine": "X"}), "unknown_machine", "machine"),
        (("operation.pinned", J0 | {"machine": "B"}), "unknown_machine", "'B' cannot do"),
        (("operation.unpinned", J0 | {"operation": 7}), "unknown_operation", "operation"),
        (("policy.changed", {"policy": {"solve": {"budgit": 1}}}), "invalid", "solve.budgit"),
        (("policy.changed", {"policy": {"solve": {"engine": "magic"}}}), "invalid", "solve.engine"),
        (("shop.configured", {"calendars": {}}), "invalid", "machines[0].calendar"),
        (("shop.configured", {"setups": [{"machine": "X", "duration": 1}]}), "unknown_machine", "setups[0]"),
        (("clock.ticked", {"time": at(11 * YEAR)}), "limit", "time"),
        (("job.arived", {}), "unknown_type", "did you mean 'job.arrived'"),
    ],
)
def test_a_refusal_names_the_field_and_changes_nothing(event, code, named):
    bench = plain_bench(**shifts(("06:00", "14:00")))
    bench.job("J", 0, {"A": 100})
    stored, (kind, fields) = bench.stored, event

    assert bench.send(kind, 10, **fields) == "rejected"

    (rejection,) = bench.rejections
    assert (rejection.code, rejection.offset) == (code, 2)
    assert named in rejection.message
    assert (bench.stored, len(bench.segments)) == (stored, 1)


def test_a_report_from_a_removed_machine_is_refused():
    bench = plain_bench()
    bench.job("J", 0, {"A": 100})
    bench.send("shop.configured", 1, machines=["A"])
    assert bench.about("operation.started", 2, "J", 0, machine="B") == "rejected"
    assert bench.rejections[0].message == "machine: 'B' has been removed from the shop"


@pytest.mark.parametrize("limit", ["open_operations", "machines"])
def test_a_shop_fills_up_to_its_limit_and_no_further(limit):
    bench = Bench("solve.budget=0", limits=Limits(**{limit: 2}))
    assert bench.job("J", 0, {"A": 1}, {"B": 1}) == "applied"
    assert bench.job("K", 0, {"C": 1}) == "rejected"
    assert f"limits.{limit}" in bench.rejections[0].message
