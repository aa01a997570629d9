import pytest

from support.shops import DAY, HOUR, at, plain_bench
from taktd.daemon.shop.history import results
from taktd.daemon.views.figures import shop_figures

SAWS = [{"id": name, "groups": ["saws"]} for name in "AB"]


def _route(**steps):
    return [{"id": name, "machines": machines} for name, machines in steps.items()]


ROUTE = _route(turn={"A": 100}, mill={"B": 200}, wash={"A": 50})


@pytest.fixture
def bench(checked_bench):
    """At 150, J has been turned, and is being milled until 300."""
    bench = checked_bench(machines=["A", "B", "C"])
    bench.send("job.replaced", 0, job="J", operations=ROUTE)
    bench.tick(150)
    return bench


def test_equal_content_changes_nothing_and_keeps_an_updated_duration(bench):
    bench.about("duration.updated", 150, "J", "wash", duration=70)
    before = dict(bench.stored), len(bench.segments)
    bench.send("job.replaced", 150, job="J", operations=ROUTE)
    assert ((bench.stored, len(bench.segments)), bench.warnings) == (before, [])
    assert bench.plan["J", "wash"] == ("A", 300, 370)


def test_a_new_step_goes_between_running_and_committed_work(bench):
    bench.send("job.replaced", 150, job="J", operations=[*ROUTE[:2], *_route(deburr={"C": 30}), ROUTE[2]])
    assert bench.plan == {
        ("J", "turn"): ("A", 0, 100),
        ("J", "mill"): ("B", 100, 300),
        ("J", "deburr"): ("C", 300, 330),
        ("J", "wash"): ("A", 330, 380),
    }


def test_a_new_step_ahead_of_finished_work_is_planned_before_the_rest(bench):
    bench.send("job.replaced", 150, job="J", operations=[*_route(check={"C": 400}), *ROUTE], parallel=True)
    assert (bench.plan["J", "check"], bench.plan["J", "wash"][1]) == (("C", 150, 550), 550)
    assert bench.plan["J", "mill"] == ("B", 100, 300)


def test_steps_that_are_left_out_stay_only_if_they_have_begun(bench):
    bench.send("job.replaced", 150, job="J", operations=_route(pack={"C": 10}))
    assert bench.plan == {
        ("J", "turn"): ("A", 0, 100),
        ("J", "mill"): ("B", 100, 300),
        ("J", "pack"): ("C", 300, 310),
    }
    assert (bench.codes(), bench.shop.open_operations) == (["work_kept"], 3)


def test_changed_steps_take_their_new_definition_unless_they_are_finished(bench):
    bench.send(
        "job.replaced", 150, job="J", operations=_route(turn={"A": 999}, mill={"B": 400}, wash={"C": 5})
    )
    assert bench.plan == {
        ("J", "turn"): ("A", 0, 100),
        ("J", "mill"): ("B", 100, 500),
        ("J", "wash"): ("C", 500, 505),
    }
    assert bench.codes() == ["work_kept"]


def test_a_finished_job_is_opened_only_for_work_that_it_has_not_done(bench):
    bench.tick(DAY)
    bench.send("job.replaced", DAY, job="J", operations=ROUTE)
    assert (bench.shop.jobs, bench.warnings) == ({}, [])
    bench.send("job.replaced", DAY, job="J", operations=[*ROUTE, *_route(pack={"C": 10})])
    assert (bench.plan["J", "pack"], bench.plan["J", "turn"]) == (("C", DAY, DAY + 10), ("A", 0, 100))
    assert results(bench.shop).jobs == 1


@pytest.mark.parametrize("time", [150, 3 * HOUR])
@pytest.mark.parametrize("kind", ["job.arrived", "job.replaced"])
def test_a_cancelled_job_can_come_again_and_keeps_its_finished_work(bench, kind, time):
    bench.send("job.cancelled", 150, job="J")
    bench.tick(time)
    assert bench.send(kind, time, job="J", operations=ROUTE) == "applied"
    assert (bench.plan["J", "turn"], bench.plan["J", "mill"]) == (("A", 0, 100), ("B", time, time + 200))


def test_a_job_that_is_no_longer_remembered_whole_is_not_made_again():
    bench = plain_bench()
    bench.shop.finished = type(bench.shop.finished)(1)
    for number, name in enumerate("JK"):
        bench.job(name, number * DAY, {"A": 10})
    bench.tick(2 * DAY)
    bench.send("job.replaced", 2 * DAY, job="J", operations=ROUTE)
    assert (bench.shop.jobs, bench.codes()) == ({}, ["no_effect"])
    assert [key for key in bench.stored if key.startswith("finished/")] == ["finished/2/K"]


def test_a_pin_to_a_machine_that_the_new_routing_lacks_is_lifted(bench):
    bench.about("operation.pinned", 150, "J", "wash", machine="A")
    bench.send("job.replaced", 150, job="J", operations=[*ROUTE[:2], *_route(wash={"C": 50})])
    assert (bench.plan["J", "wash"], bench.codes()) == (("C", 300, 350), ["pin_lifted"])


@pytest.mark.parametrize("kind", ["job.updated", "job.replaced"])
def test_a_new_quantity_changes_work_per_piece_and_keeps_its_progress(checked_bench, kind):
    bench = checked_bench(machines=SAWS)
    steps = [{"group": "saws", "duration": 2.5, "per_piece": True}, {"machines": {"B": 60}}]
    bench.send("job.arrived", 0, job="J", operations=steps, quantity=100, labels={"part": "pin"})
    whole = {"operations": steps} if kind == "job.replaced" else {}
    bench.send(kind, 100, job="J", quantity=300, labels={"part": "bolt"}, **whole)
    assert [slot[1:] for slot in bench.plan.values()] == [(0, 750), (750, 810)]
    assert (bench.schedule()["jobs"][0]["labels"], bench.warnings) == ({"part": "bolt"}, [])


def test_a_quantity_that_makes_work_too_long_is_rejected():
    bench = plain_bench()
    step = {"machines": {"A": HOUR}, "per_piece": True}
    assert bench.job("J", 0, step, quantity=10_000) == "rejected"
    bench.job("J", 0, step)
    assert bench.send("job.updated", 0, job="J", quantity=10_000) == "rejected"
    assert [rejection.code for rejection in bench.rejections] == ["limit", "limit"]


def test_an_own_setup_comes_on_top_of_the_changeover_and_before_first_work(checked_bench):
    bench = checked_bench(setups=[{"from": "*", "to": "red", "duration": 7}])
    for name, family in ("J", "blue"), ("K", "red"):
        bench.job(name, 0, {"machines": {"A": 100}, "setup": 20, "family": family})
    assert bench.plan == {("J", "0"): ("A", 20, 120), ("K", "0"): ("A", 147, 247)}
    bench.about("duration.updated", 30, "J", 0, duration=200)
    assert bench.plan["K", "0"] == ("A", 247, 347)


@pytest.mark.parametrize(
    ("step", "length"), [({"group": "saws", "duration": 100}, 300), ({"A": 100, "B": 150}, 450)]
)
def test_an_updated_duration_goes_along_to_another_machine(checked_bench, step, length):
    bench = checked_bench(machines=SAWS)
    bench.job("J", 0, step, release=at(50))
    bench.about("duration.updated", 1, "J", 0, duration=300)
    bench.send("machine.down", 2, machine="A", until=at(DAY))
    assert bench.plan["J", "0"] == ("B", 50, 50 + length)


def test_an_updated_duration_that_names_its_machine_stays_there(checked_bench):
    bench = checked_bench(machines=SAWS)
    bench.job("J", 0, {"group": "saws", "duration": 100}, release=at(50))
    bench.about("duration.updated", 1, "J", 0, duration=300, machine="A")
    bench.send("machine.down", 2, machine="A", until=at(DAY))
    assert bench.plan["J", "0"] == ("B", 50, 150)


def test_a_release_can_be_that_of_one_operation(bench):
    bench.about("job.updated", 150, "J", "wash", release=at(900))
    assert (bench.plan["J", "mill"], bench.plan["J", "wash"]) == (("B", 100, 300), ("A", 900, 950))


def test_a_job_on_hold_is_neither_planned_nor_late_and_keeps_its_progress(bench):
    bench.send("job.updated", 150, job="J", due=at(200))
    bench.send("job.paused", 150, job="J")
    bench.tick(DAY)
    figures = shop_figures(bench.planner)
    assert (list(bench.plan), bench.schedule()["late"]) == ([("J", "turn")], [])
    assert (figures.open_jobs, figures.late_jobs, figures.waiting) == (1, 0, 0)
    bench.send("job.resumed", DAY, job="J")
    assert (bench.plan["J", "mill"], shop_figures(bench.planner).late_jobs) == (("B", DAY, DAY + 150), 1)


@pytest.mark.parametrize("retention", ["retain.freeze=0", "retain.freeze=P1D"])
def test_work_of_zero_duration_waits_only_for_its_job(checked_bench, retention):
    bench = checked_bench(retention)
    bench.job("J", 0, {"A": 1000}, {"A": 0})
    bench.job("K", 10, {"B": 100}, {"A": 0}, {"B": 100})
    bench.send("machine.down", 20, machine="A", until=at(500))
    bench.finish()
    assert (bench.plan["K", "1"], bench.plan["K", "2"]) == (("A", 110, 110), ("B", 110, 210))
    assert (bench.plan["J", "1"], bench.revoked()) == (("A", 1480, 1480), [])
