"""An order book in a live shop: background sweeps, the stored draft, and a steady near future."""

import threading

import pytest

from support.books import MACHINES, book_jobs, book_layout, operator_book
from support.shops import DAY, HOUR, MINUTE, Bench, at, seconds_of
from taktd.daemon.planning import background
from taktd.daemon.planning.background import run_slice
from taktd.daemon.planning.solve_task import SolveResult, run_solve
from taktd.daemon.shop import storage
from taktd.policies.engines.priced.sweep import _Sweeper
from taktd.policies.horizon import book_outcome
from taktd.policies.objective_adjustments import anchored_starts
from taktd.policies.problem import NEVER
from taktd.schemas.values import read_instant


def idle_solver(task):
    """Leaves the repaired plan, so that any gain is the background's."""
    return SolveResult(book_outcome(task.problem, task.plan), 0.0)


def with_book(*assignments, solver=run_solve, jobs=100):
    bench = Bench(*assignments, solver=solver, **book_layout())
    for job in book_jobs(0, jobs):
        bench.send("job.arrived", 0, decide=False, **job)
    bench.tick(0)
    settle(bench)
    return bench


def settle(bench):
    """As a daemon does, where the bench has no solver."""
    if (task := bench.planner.task()) is not None:
        bench.planner.adopt(idle_solver(task).outcome)
    bench.collect()


def tardiness(bench):
    return bench.schedule()["gap"]["objective"]


def draft(bench):
    slots = bench.schedule()["draft"]
    return {
        (one["job"], one["operation"]): (one["machine"], seconds_of(read_instant(one["start"])))
        for one in slots
    }


def run_next(bench):
    task = bench.planner.next_slice()
    bench.planner.note_slice(result := run_slice(task))
    bench.planner.decide()
    bench.collect()
    return task, result


@pytest.fixture
def one_step_slices(monkeypatch):
    step = _Sweeper.step

    def one_step(sweeper, seconds, budget):
        step(sweeper, 0.0, budget)
        budget.abandoned.set()

    monkeypatch.setattr(_Sweeper, "step", one_step)


def test_offline_it_runs_by_default_only_once_much_of_the_book_is_new():
    rough, fine = (with_book(one, solver=idle_solver) for one in ("solve.background=0", "solve.budget=0.1"))
    assert tardiness(fine) < 0.7 * tardiness(rough)
    assert not fine.planner.wants_slice

    bench, wanted = with_book(solver=None), []
    for jobs in (book_jobs(1, 5), book_jobs(2, 40)):
        for job in jobs:
            bench.send("job.arrived", 0, decide=False, **job | {"job": f"{job['job']}-{len(wanted)}"})
        bench.tick(0)
        settle(bench)
        wanted.append(bench.planner.wants_slice)
    assert wanted == [False, True]


@pytest.mark.parametrize(
    ("setting", "jobs"), [("solve.seed=0", 20), ("solve.engine=dispatch", 100), ("select.size=50", 100)]
)
def test_it_leaves_small_shops_other_engines_and_stated_windows_alone(setting, jobs):
    assert not with_book("solve.background=9", setting, solver=None, jobs=jobs).planner.wants_slice


def test_a_sweep_goes_on_through_events_and_time(one_step_slices):
    bench = with_book("solve.background=60", solver=None)
    before, frontiers = tardiness(bench), []
    for number in range(200):
        _, result = run_next(bench)
        frontiers.append(result.sweep.frontier + bench.shop.clock // 60_000_000)
        if result.outcome is not None:
            break
        if number == 3:
            bench.job("new", 600, {"M1": 600}, {"M2": 600}, due=at(2 * DAY))
            bench.send("job.cancelled", 600, job="J5")
            bench.send("machine.down", 660, machine="M3", until=at(2 * HOUR))
            assert bench.planner.next_slice() is None
            settle(bench)
    assert frontiers == sorted(set(frontiers))
    assert (result.sweep.start < NEVER).all()
    assert tardiness(bench) < 0.8 * before
    bench.finish()
    assert bench.violations() == []


def test_a_policy_change_drops_the_sweep_under_way(one_step_slices):
    bench = with_book("solve.background=60", solver=None)
    run_next(bench)
    task = bench.planner.next_slice()
    assert task.sweep.frontier > 0
    bench.send("policy.changed", 0, policy={"objective": {"setup_time": 1}})
    settle(bench)
    bench.planner.note_slice(run_slice(task))
    assert bench.planner.next_slice().sweep.frontier == 0


def test_it_stalls_after_two_sweeps_without_gain(monkeypatch):
    monkeypatch.setattr(background, "plan_of", lambda problem, known, sweep: known)
    monkeypatch.setattr(
        background, "advance", lambda problem, plan, sweep, budget: sweep._replace(frontier=NEVER)
    )
    bench, lengths = with_book("solve.background=3600", solver=None), []
    while bench.planner.wants_slice:
        lengths.append(run_next(bench)[0].sweep.seconds)
    assert lengths == pytest.approx([lengths[0], 3 * lengths[0]])


def test_a_preempted_slice_returns_without_a_step_and_a_failed_one_ends_the_sweeps():
    bench, preempted = with_book("solve.background=60", solver=None), threading.Event()
    preempted.set()
    bench.planner.note_slice(result := run_slice(bench.planner.next_slice(), preempted))
    assert (result.outcome, bench.planner.next_slice() is not None) == (None, True)
    bench.planner.note_slice(None)
    assert not bench.planner.wants_slice


def test_the_draft_outlives_a_restart_and_goes_with_its_shop():
    bench = with_book("solve.background=1", solver=idle_solver)
    before = draft(bench)
    bench.stored = dict(sorted(bench.stored.items(), reverse=True))
    bench.restart()
    assert draft(bench) == before
    bench.send("shop.removed", 0)
    assert list(bench.stored) == [key for key in bench.stored if not key.startswith("draft/")]


def test_the_draft_is_not_written_with_every_event_and_a_newer_page_is_passed_over():
    bench = with_book("solve.background=0")
    page = bench.stored["draft/0"]
    bench.send("machine.down", 60, machine="M1", until=at(5 * HOUR))
    assert bench.stored["draft/0"] == page
    bench.stored["draft/0"] = b'{"v": 2}'
    bench.restart()
    assert len(draft(bench)) > 300
    assert storage.take_unsaved(bench.shop).keys() == {"header/"}


def test_a_high_steadiness_keeps_the_near_future_through_better_plans():
    bench = with_book("solve.steadiness=1000", "solve.budget=0.1", "solve.background=0")
    old, before = draft(bench), tardiness(bench)
    steadiness = bench.planner.draft.repair().problem.steadiness
    leeway = MINUTE * steadiness.leeway
    bench.send("policy.changed", 0, policy={"solve": {"background": 3}})
    assert tardiness(bench) < before
    new = draft(bench)
    # The price goes by an operation's remembered start, from which either draft may be off by the leeway.
    near = [key for key in old if old[key][1] + leeway < MINUTE * steadiness.until]
    assert len(near) >= 4 * len(MACHINES)
    for key in near:
        assert new[key] == (old[key][0], pytest.approx(old[key][1], abs=2 * leeway))


def test_moves_within_the_leeway_do_not_add_up():
    planned = with_book("solve.background=0", solver=idle_solver).planner.draft.repair()
    problem, plan = planned.problem, planned.plan
    first, last, leeway = plan.order[0], plan.order[-1], problem.steadiness.leeway
    near, far = (anchored_starts(problem, plan._replace(start=plan.start + leeway + one)) for one in (0, 1))
    assert (near[first], near[last]) == (plan.start[first], plan.start[last] + leeway)
    assert far[first] == plan.start[first] + leeway + 1


def test_a_rush_order_gets_in_by_default():
    bench = with_book("solve.background=0")
    bench.job("rush", 0, {"M1": 1800}, {"M2": 1800}, due=at(2 * HOUR), weight=100)
    assert draft(bench)["rush", "1"][1] < 3 * HOUR


def test_a_sweep_with_operators_goes_on_through_an_absence_and_its_draft_outlasts_a_restart(one_step_slices):
    bench = Bench("solve.background=60", solver=None)
    for event in operator_book(0):
        bench.send(event.pop("type"), 0, decide=False, **event)
    bench.tick(0)
    settle(bench)
    before, result = tardiness(bench), run_next(bench)[1]
    bench.send("resource.updated", 0, resource="op-1", capacity=0, until=at(2 * HOUR))
    settle(bench)
    while result.outcome is None:
        result = run_next(bench)[1]
    assert tardiness(bench) < 0.8 * before
    swept = tardiness(bench)
    bench.restart()
    assert tardiness(bench) == pytest.approx(swept, rel=0.05)
    assert bench.violations(complete=False) == []
