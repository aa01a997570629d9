import pickle
import random
from datetime import datetime

import pytest

from support.books import book_jobs, book_layout
from support.shops import HOUR, Bench, at, operations, seconds_of
from taktd.daemon.offline.what_if import DraftState, ShopCopy, WhatIfRequest, run_what_if
from taktd.daemon.views.figures import shop_figures
from taktd.daemon.views.job_forecasts import forecast
from taktd.schemas.errors import InputError
from taktd.schemas.limits import Limits
from taktd.schemas.values import spell


def suppose(bench, *events, patch=None, draft=None, awaits_solve=False):
    """Through a pickle, and with the checkpoint's keys in any order, as a worker gets it."""
    stored = dict(sorted(bench.stored.items(), reverse=True))
    copy = ShopCopy(
        "default", bench.defaults, stored, DraftState.of(bench.planner), bench.shop.clock, awaits_solve
    )
    return run_what_if(*pickle.loads(pickle.dumps((copy, WhatIfRequest(patch, list(events), draft)))))


def ends(result):
    return {
        job["job"]: (job["status"], job["after"] and seconds_of(datetime.fromisoformat(job["after"])))
        for job in result.jobs
    }


def arrival(name, *steps, **fields):
    return {"type": "job.arrived", "job": name, "operations": operations(*steps), **fields}


@pytest.fixture
def bench():
    """On A, `running` is committed, and `long` comes before `short` for its due date."""
    bench = Bench(
        "solve.budget=0.05",
        "retain.freeze=0",
        "solve.headroom=0",
        machines=["A", "B"],
        on_breakdown="restart",
    )
    bench.job("running", 0, {"A": 100})
    bench.job("long", 10, {"A": 1000}, due=at(1100))
    bench.job("short", 10, {"A": 10}, due=at(1110))
    return bench


def test_a_rush_order_gets_an_end_and_pushes_others_back(bench):
    found = suppose(bench, arrival("rush", {"A": 50}, due=at(150), weight=100))
    assert found.jobs[0]["job"] == "rush"
    assert ends(found)["rush"] == ("new", 150)
    assert (found.before["late_jobs"], found.after["open_jobs"]) == (0, 4)
    assert found.after["late_jobs"] == sum(job["late_after"] for job in found.jobs) > 0


def test_events_that_can_affect_no_other_job_of_a_book_move_none():
    bench = Bench("solve.budget=0.1", **book_layout())
    for job in book_jobs(0):
        bench.send("job.arrived", 0, decide=False, **job)
    bench.tick(0)
    far_stop = {"type": "machine.down", "machine": "M1", "from": at(700 * HOUR), "until": at(701 * HOUR)}
    far_job = arrival("far", {"M1": 60}, release=at(720 * HOUR), due=at(720 * HOUR))
    assert ends(suppose(bench, far_stop, far_job)) == {"far": ("new", 720 * HOUR + 60)}
    rush = suppose(bench, arrival("rush", {"M1": 600}, {"M2": 600}, due=at(HOUR), weight=1_000))
    assert ends(rush)["rush"][1] < 5 * HOUR


def test_an_absence_and_a_later_delivery_delay_the_work_that_needs_them():
    bench = Bench("solve.budget=0.05", "retain.freeze=0", machines=["A", "B"], resources=["op-1"])
    bench.send("material.updated", 0, material="bar", deliveries=[{"time": at(HOUR), "quantity": 1}])
    bench.job("manned", 0, {"machines": {"A": 60}, "needs": {"op-1": 1}}, release=at(HOUR))
    bench.job("bought", 0, {"machines": {"B": 60}, "consumes": {"bar": 1}})
    absence = {"type": "resource.updated", "resource": "op-1", "capacity": 0, "until": at(2 * HOUR)}
    slip = {
        "type": "material.updated",
        "material": "bar",
        "deliveries": [{"time": at(3 * HOUR), "quantity": 1}],
    }
    assert ends(suppose(bench, absence)) == {"manned": ("later", 2 * HOUR + 60)}
    assert ends(suppose(bench, slip)) == {"bought": ("later", 3 * HOUR + 60)}


def test_a_machine_lost_for_two_hours_revokes_and_delays(bench):
    found = suppose(bench, {"type": "machine.down", "machine": "A", "until": at(10 + 2 * HOUR)})
    assert (found.revoked, {status for status, _ in ends(found).values()}) == (1, {"later"})
    assert found.after["makespan"] == 2 * HOUR + 1110


def test_jobs_may_lose_their_end_or_gain_one(bench):
    down, cancelled = {"type": "machine.down", "machine": "A"}, {"type": "job.cancelled", "job": "long"}
    found = suppose(bench, down, cancelled)
    assert ends(found) == {
        "running": ("waiting", None),
        "short": ("waiting", None),
        "long": ("cancelled", None),
    }
    assert found.after["waiting_operations"] == 2
    bench.send("machine.down", 10, machine="A")
    assert ends(suppose(bench, {"type": "machine.up", "machine": "A"}))["long"][0] == "freed"


def test_another_objective_reorders_the_draft_only(bench):
    found = suppose(bench, patch={"objective": {"weighted_tardiness": 0, "flow_time": 1}})
    assert list(ends(found).items()) == [("short", ("earlier", 110)), ("long", ("later", 1110))]
    assert [one["key"] for one in found.changes] == ["objective.weighted_tardiness", "objective.flow_time"]
    assert (found.revoked, found.before["flow_time"] - found.after["flow_time"]) == (0, 990)


def test_a_shadow_goes_on_from_its_own_draft(bench):
    patch = {"objective": {"weighted_tardiness": 0, "flow_time": 1}}
    first, unsolved = suppose(bench, patch=patch), patch | {"solve": {"budget": 0}}
    assert suppose(bench, patch=unsolved).jobs == []
    assert suppose(bench, patch=unsolved, draft=first.draft).jobs == first.jobs != []


def test_a_solve_that_the_shop_awaits_is_not_credited_to_the_what_if(bench):
    bench.planner._solver = None
    bench.send("job.updated", 10, job="short", due=at(110), weight=100)
    assert suppose(bench, patch={"solve": {"seed": 1}}).jobs != []
    assert suppose(bench, patch={"solve": {"seed": 1}}, awaits_solve=True).jobs == []


@pytest.mark.parametrize("chance", [random.Random(seed) for seed in range(4)])
@pytest.mark.parametrize("buffers", ["unlimited", "blocking"])
def test_a_what_if_foretells_what_the_events_then_do(chance, buffers):
    def steps():
        return [{name: chance.randint(50, 400) for name in chance.sample("ABCDE", 2)} for _ in range(3)]

    layout = {"machines": list("CAEBD"), "on_breakdown": "restart", "buffers": buffers}
    bench = Bench("solve.engine=dispatch", "fix.method=hint", **layout)
    for number in range(12):
        bench.job(f"J{number}", 20 * number, *steps(), due=at(chance.randint(500, 3000)))
    nothing = suppose(bench)
    assert (nothing.jobs, nothing.before, nothing.after) == ([], *[shop_figures(bench.planner).figures()] * 2)

    events = [
        arrival("rush", *steps(), due=at(900)),
        {"type": "machine.down", "machine": "A", "until": at(999)},
    ]
    found, revoked = suppose(bench, *events), len(bench.revoked())
    for event in events:
        bench.send(event["type"], 220, decide=event is events[-1], **event)
    real = forecast(bench.planner)
    assert found.jobs
    assert all(job["after"] == spell(real[job["job"]].end) for job in found.jobs)
    assert (found.after, found.revoked) == (
        shop_figures(bench.planner).figures(),
        len(bench.revoked()) - revoked,
    )


def test_an_events_time_and_id_do_not_count_and_a_long_budget_is_cut():
    bench = Bench("solve.engine=dispatch", limits=Limits(what_if_budget=1))
    bench.job("J", 0, {"A": 1000}, id="e1")
    found = suppose(
        bench, arrival("K", {"A": 5}, id="e1", time=at(HOUR), wieght=2), patch={"solve": {"budget": 9}}
    )
    assert ends(found) == {"K": ("new", 1005)}
    assert [word in one for word, one in zip(("wieght", "cut to 1 s"), found.warnings, strict=True)] == [
        True
    ] * 2


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (7, "must be a JSON object"),
        ({"type": "machine.down"}, "machine is required"),
        ({"type": "machine.down", "machine": "Z"}, "no machine 'Z'"),
        ({"type": "machine.down", "machine": "A", "shop": "other"}, "shop: it is 'other'"),
        ({"type": "job.cancelled", "job": "absent"}, "has not arrived"),
        (arrival("long", {"A": 1}), "has already arrived"),
    ],
)
def test_an_event_that_the_shop_would_reject_is_refused_by_its_place(bench, event, words):
    with pytest.raises(InputError, match=rf"^events\[1\]: .*{words}"):
        suppose(bench, {"type": "clock.ticked"}, event)
