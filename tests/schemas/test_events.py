import json

import pytest

from taktd.schemas.decoding import decode_event
from taktd.schemas.errors import InputError
from taktd.schemas.events import EVENT_TYPES
from taktd.schemas.limits import Limits

STEP = {"machines": {"A": 1}}
WHICH = {"job": "J", "operation": "0"}
SATURDAY = {"date": "2026-03-07", "start": "06:00", "end": "12:00"}
EXAMPLES = {
    "shop.configured": {"machines": ["A"], "setups": [{"from": "red", "duration": "PT1M"}]},
    "job.arrived": {"job": "J", "operations": [STEP, {"group": "saws", "duration": 0.5, "after": []}]},
    "shop.removed": {},
    "calendar.updated": {"calendar": "day", "closed": ["2026-03-03"], "remove": {"shifts": [SATURDAY]}},
    "machine.added": {"machine": "A", "groups": ["saws"]},
    "machine.removed": {"machine": "A"},
    "resource.updated": {"resource": "op-1", "capacity": 0, "until": "2026-03-03T06:00"},
    "material.updated": {"material": "tube", "stock": 1.5, "deliveries": [{"time": 60, "quantity": 5}]},
    "job.replaced": {"job": "J", "quantity": 2.5, "labels": {"part": 7}, "operations": [STEP | {"setup": 5}]},
    "job.paused": {"job": "J"},
    "job.resumed": {"job": "J"},
    "downtime.cancelled": {"machine": "A", "downtime": "service"},
    "operation.paused": WHICH,
    "operation.resumed": WHICH,
    "operation.progressed": WHICH | {"done": 3},
    "job.updated": {"job": "J", "due": None},
    "job.cancelled": {"job": "J"},
    "machine.down": {"machine": "A", "from": 1772431200},
    "machine.up": {"machine": "A"},
    "duration.updated": WHICH | {"remaining": 0, "stddev": 3},
    "operation.started": WHICH,
    "operation.completed": WHICH | {"machine": "A"},
    "operation.pinned": WHICH | {"machine": "A", "start": "2026-03-02T08:00"},
    "operation.unpinned": WHICH,
    "policy.changed": {"policy": {"solve": {"budget": None}}},
    "policy.rolled_back": {"version": 2, "author": "ana", "reason": "too slow", "if_version": 3},
    "policy.shadowed": {"policy": None},
    "clock.ticked": {"time": "2026-03-02T06:00:00Z"},
}


def _decoded(kind, limits=None, **fields):
    return decode_event(json.dumps({"type": kind} | EXAMPLES[kind] | fields).encode(), Limits(**limits or {}))


@pytest.mark.parametrize("kind", EVENT_TYPES)
def test_an_event_survives_encoding(kind):
    event = _decoded(kind)
    again = decode_event(event.encode())
    assert (again, again.model_fields_set) == (event, event.model_fields_set)


@pytest.mark.parametrize("kind", sorted(EVENT_TYPES.keys() - {"job.updated", "policy.shadowed"}))
def test_a_null_in_an_optional_field_counts_as_absent(kind):
    fields = EVENT_TYPES[kind].model_fields
    unstated = {field.alias or name for name, field in fields.items()} - {"type", *EXAMPLES[kind]}
    assert _decoded(kind, **dict.fromkeys(unstated)).model_dump() == _decoded(kind).model_dump()


def test_a_null_counts_as_absent_at_any_depth_but_removes_a_due_date():
    step = STEP | dict.fromkeys(("min_lag", "pausable", "setup", "after"))
    assert _decoded("job.arrived", operations=[step]) == _decoded("job.arrived", operations=[STEP])
    assert "timezone" not in _decoded("shop.configured", timezone=None).model_fields_set
    assert "due" in _decoded("job.updated", due=None, v=None).model_fields_set


def test_equal_spellings_of_an_id_are_one():
    event = _decoded("job.arrived", job="Cafe\u0301", operations=[{"machines": {"Fra\u0308se": 1}}])
    assert (event.job, list(event.operations[0].machines)) == ("Caf\u00e9", ["Fr\u00e4se"])


def test_a_number_is_an_id_by_its_digits():
    event = _decoded("operation.started", job=17, operation=10.0)
    assert (event.job, event.operation) == ("17", "10")


def test_a_name_or_a_list_is_one_of_each_and_zero_is_no_need():
    step = STEP | {"needs": ["op", 7, "op"], "setup_needs": "setter", "consumes": {"tube": 0, "wire": 0.5}}
    (one,) = _decoded("job.arrived", operations=[step]).operations
    assert (one.needs, one.setup_needs, one.consumes) == ({"op": 2, "7": 1}, {"setter": 1}, {"wire": 0.5})


def test_operations_follow_the_previous_one_unless_they_say_otherwise():
    event = _decoded("job.arrived", operations=[STEP | {"after": [2]}, STEP, STEP | {"after": []}])
    assert (event.predecessors(), event.topological_order()) == ([[2], [0], []], [2, 0, 1])


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("job.replaced", {"quantity": -1}, "quantity: Input should be greater than or equal to 0"),
        ("job.replaced", {"quantity": "ten", "operations": [STEP | {"per_piece": True}]}, "quantity: Input"),
        ("job.replaced", {"labels": dict.fromkeys(map(str, range(33)), "")}, "labels: their number is 33"),
        ("calendar.updated", {"shifts": [SATURDAY | {"days": ["mon"]}]}, "shifts[0]: has days and date"),
        (
            "calendar.updated",
            {"shifts": [SATURDAY | {"date": "9999-12-31"}]},
            "shifts[0]: date: 9999-12-31 is",
        ),
        ("job.arrived", {"operations": []}, "operations: List should have at least 1"),
        ("job.arrived", {"operations": [{"machines": {"A": -1}}]}, "operations[0].machines.A: must not be"),
        ("job.arrived", {"operations": [{"group": "saws"}]}, "operations[0]: needs machines"),
        ("job.arrived", {"operations": [STEP | {"duration": 1}]}, "operations[0]: has machines"),
        ("job.arrived", {"operations": [STEP | {"id": 1}, STEP]}, "operations: the id '1' is used 2 times"),
        ("job.arrived", {"operations": [STEP | {"after": [9]}]}, "operations[0].after: the job has no"),
        ("job.arrived", {"operations": [STEP | {"after": [1]}, STEP]}, "operations: after forms a cycle"),
        ("job.arrived", {"weight": True}, "weight: must be a number"),
        ("job.cancelled", {"job": ""}, "job: must be a non-empty string"),
        ("duration.updated", {"duration": 1}, "exactly one of duration and remaining"),
        ("shop.configured", {"machines": ["A", "A"]}, "machines: the id 'A'"),
        ("shop.configured", {"timezone": "Mars/Olympus"}, "timezone: must be an IANA"),
        ("shop.configured", {"resolution": 0}, "resolution: must be from"),
        (
            "shop.configured",
            {"calendars": {"day": {"shifts": [{"start": "6", "end": "7:00"}]}}},
            "calendars.day",
        ),
        ("shop.configured", {"resources": ["op", {"id": "op"}]}, "resources: the id 'op' is used 2 times"),
        ("shop.configured", {"resources": [{"id": "op", "capacity": 1.5}]}, "resources[0].capacity: Input"),
        ("machine.added", {"capacity": 0}, "capacity: must be a whole number from 1"),
        ("machine.added", {"capacity": "many"}, "capacity: must be a whole number from 1"),
        ("resource.updated", {"capacity": True}, "capacity: must be a number"),
        ("resource.updated", {"capacity": None}, "capacity is required"),
        ("material.updated", {"stock": None, "deliveries": None}, "stock or deliveries is required"),
        ("material.updated", {"stock": -1}, "stock: Input should be greater than or equal to 0"),
        ("material.updated", {"deliveries": [{"quantity": 1}]}, "deliveries[0].time is required"),
        ("job.arrived", {"after": "frame"}, "after: Input should be a valid list"),
        ("job.arrived", {"operations": [STEP | {"needs": 1}]}, "operations[0].needs: must map names"),
        ("job.arrived", {"operations": [STEP | {"needs": {"op": 0.5}}]}, "operations[0].needs.op: Input"),
        ("job.arrived", {"operations": [STEP | {"consumes": {"m": -1}}]}, "operations[0].consumes.m: Input"),
        ("job.arrived", {"operations": [STEP | {"transfer_batch": 0}]}, "operations[0].transfer_batch: In"),
        ("job.arrived", {"operations": [STEP | {"transfer_batch": 1}, STEP | {"after": []}]}, "transfer_b"),
        ("clock.ticked", {"v": 2}, "v: Input should be 1"),
    ],
)
def test_a_bad_field_is_named(kind, fields, message):
    with pytest.raises(InputError) as raised:
        _decoded(kind, **fields)
    assert str(raised.value).startswith(message)


@pytest.mark.parametrize(
    ("limit", "most", "kind", "fields"),
    [
        ("job_operations", 2, "job.arrived", {}),
        ("machines", 2, "shop.configured", {"machines": ["A", "B"]}),
        ("resources", 2, "shop.configured", {"resources": ["a", "b"]}),
        ("needs", 2, "job.arrived", {"operations": [STEP | {"needs": ["a", "b"]}]}),
        ("job_links", 2, "job.arrived", {"after": ["a", "b"]}),
        ("id_length", 5, "machine.up", {"machine": "press"}),
        ("duration", 3, "duration.updated", {}),
        ("nesting", 3, "policy.changed", {}),
        ("event_bytes", 38, "machine.up", {}),
    ],
)
def test_a_limit_admits_its_value_and_is_named_beyond(limit, most, kind, fields):
    _decoded(kind, {limit: most}, **fields)
    with pytest.raises(InputError, match=f"limits.{limit}") as raised:
        _decoded(kind, {limit: most - 1}, **fields)
    assert raised.value.code == "limit"


@pytest.mark.parametrize("value", [None, b"", b"{", b"[]", b"7"])
def test_what_is_no_json_object_is_malformed(value):
    with pytest.raises(InputError) as raised:
        decode_event(value)
    assert raised.value.code == "malformed"
