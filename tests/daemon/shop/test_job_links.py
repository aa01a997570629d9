import pytest

from support.shops import DAY, HOUR, MINUTE, Bench, at, operations, plain_bench
from taktd.daemon.planning.obstacles import obstacle_of


def _bike(bench, time=0, **fields):
    bench.job("bike", time, {"B": HOUR}, after=["frame"], **fields)


@pytest.mark.parametrize("restart", [False, True])
def test_a_job_waits_for_one_that_arrives_later(restart):
    bench = plain_bench()
    bench.job("packed", 0, {"B": HOUR}, after=["bike"])
    _bike(bench)
    assert (bench.plan, set(bench.codes())) == ({}, {"unknown_name"})
    assert obstacle_of(bench.shop, bench.planner.draft, bench.shop.jobs["packed"].operations[0]) == (
        "job",
        "bike",
    )
    if restart:
        bench.restart()
    bench.job("frame", HOUR, {"A": HOUR})
    assert ([start for _, start, _ in bench.plan.values()], bench.violations()) == (
        [HOUR, 2 * HOUR, 3 * HOUR],
        [],
    )


def test_a_finished_job_holds_nothing_up_even_once_it_is_forgotten():
    bench = plain_bench()
    bench.job("frame", 0, {"A": HOUR})
    bench.tick(DAY)
    _bike(bench, DAY)
    assert ("frame" in bench.shop.jobs, bench.plan["bike", "0"][1], bench.warnings) == (False, DAY, [])


def test_a_new_step_or_an_overrun_of_the_awaited_job_delays_it():
    bench = plain_bench()
    bench.job("frame", 0, {"A": HOUR})
    _bike(bench)
    bench.about("duration.updated", MINUTE, "frame", "0", duration=2 * HOUR)
    assert bench.plan["bike", "0"][1] == 2 * HOUR
    bench.send("job.replaced", MINUTE, job="frame", operations=operations({"A": HOUR}, {"A": HOUR}))
    assert (bench.plan["bike", "0"][1], bench.violations()) == (3 * HOUR, [])


def test_a_link_can_be_added_to_a_job_that_came_later():
    bench = plain_bench()
    bench.job("bike", 0, {"B": HOUR}, release=at(MINUTE))
    bench.job("frame", 0, {"A": HOUR})
    bench.send("job.replaced", 0, job="bike", operations=operations({"B": HOUR}), after=["frame"])
    assert bench.plan["bike", "0"][1] == HOUR


def test_a_cancelled_job_is_no_longer_awaited_until_it_comes_back():
    bench = plain_bench()
    bench.job("frame", 0, {"A": HOUR}, release=at(DAY))
    _bike(bench, release=at(HOUR))
    bench.send("job.cancelled", MINUTE, job="frame")
    assert (bench.plan, bench.codes()) == ({("bike", "0"): ("B", HOUR, 2 * HOUR)}, ["link_cancelled"])
    bench.job("frame", 2 * MINUTE, {"A": 3 * HOUR})
    assert bench.plan["bike", "0"][1] == 3 * HOUR + 2 * MINUTE


def test_a_job_on_hold_holds_what_waits_for_it():
    bench = plain_bench()
    bench.job("frame", 0, {"A": HOUR})
    _bike(bench)
    bench.send("job.paused", MINUTE, job="frame")
    assert bench.plan == {}


@pytest.mark.parametrize(
    ("after", "names"), [("c", "'a' after 'c' after 'b' after 'a'"), ("a", "'a' after 'a'")]
)
def test_a_cycle_is_rejected_with_its_jobs(after, names):
    bench = plain_bench()
    for job, other in (("c", "b"), ("b", "a"), ("a", after)):
        bench.job(job, 0, {"A": HOUR}, after=[other])
    [rejection] = bench.rejections
    assert (rejection.code, rejection.message.endswith(names)) == ("cycle", True)


@pytest.mark.parametrize("policy", ["solve.budget=0", "solve.engine=dispatch", "solve.engine=search"])
def test_a_sub_assembly_is_as_urgent_as_what_waits_for_it(policy):
    bench = Bench(policy, machines=["A", "B"])
    bench.eager = False
    bench.job("other", 0, {"A": HOUR}, due=at(4 * HOUR))
    bench.job("frame", 0, {"A": HOUR})
    _bike(bench, due=at(2 * HOUR))
    assert bench.finish()["bike", "0"] == ("B", HOUR, 2 * HOUR)


def test_a_pin_that_comes_too_soon_names_all_the_open_jobs_before_it():
    bench = plain_bench(machines=list("ABC"))
    bench.job("fork", 0, {"C": 600})
    bench.job("frame", 0, {"B": 3 * HOUR})
    bench.job("bike", 0, {"A": HOUR}, after=["fork", "frame"])
    bench.about("operation.pinned", 60, "bike", "0", machine="A", start=at(2 * HOUR))
    assert "'frame'" in bench.rejections[0].message


@pytest.mark.parametrize(("time", "codes"), [(600, ["unexpected_report"]), (HOUR, [])])
def test_a_start_before_the_awaited_job_has_ended_gives_a_warning(time, codes):
    bench = plain_bench()
    bench.job("frame", 0, {"A": HOUR})
    bench.job("bike", 0, {"B": HOUR}, after=["frame"])
    bench.about("operation.started", time, "bike", "0")
    assert bench.codes() == codes
