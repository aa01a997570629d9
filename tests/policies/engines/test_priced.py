"""The search for order books: its windows keep true times and costs, and its sweeps give valid plans."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from support.books import book_events
from support.instances import down, instance_of, job, on, pin, planned_of, policy_of, solved
from support.shops import DAY, at
from taktd.daemon.check.plan import check_plan
from taktd.policies.engines.dispatch import best_dispatch
from taktd.policies.engines.priced import moves, search, sweep
from taktd.policies.engines.priced.sweep import Sweep, advance, plan_of
from taktd.policies.engines.priced.window import new_window, recharge
from taktd.policies.engines.priced.working_time import working_time
from taktd.policies.objectives import cost
from taktd.policies.problem import NONE, Weights
from taktd.policies.runtime.budget import UNHURRIED, Budget
from taktd.policies.timing import timed
from taktd.policies.validation import validate


@pytest.fixture(autouse=True, scope="module")
def _kernels():
    search.warm_priced()


def varied_book(seed):
    stops = down("M2", 300, 700), down("M3", 2_000, 2_100)
    return [*book_events(seed, varied=True), *stops, job("P", on({"M0": 30})), pin("P", "0", "M0", start=900)]


def problem_of(events):
    problem = planned_of(*events, weighted_tardiness=1).problem
    return problem, best_dispatch(problem, Budget.of(UNHURRIED))


def fresh(plan, seconds=0.0):
    return Sweep(plan.machine, plan.start, 0, seconds)


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_places_all_work_at_the_times_of_the_placement_rule(seed):
    problem, known = problem_of(varied_book(seed)[:-1])
    # With work of zero duration, the starts alone would not tell the order.
    duration = np.maximum(problem.options.duration, 1)
    problem = problem._replace(options=problem.options._replace(duration=duration))
    done = advance(problem, known, fresh(known), Budget.of(UNHURRIED, seed))
    assert done.is_done
    assert np.array_equal(timed(problem, np.argsort(done.start), done.machine).start, done.start)
    validate(problem, plan_of(problem, known, done))


@pytest.mark.parametrize("seed", range(4))
def test_the_moves_of_a_window_add_up_to_its_change_in_cost(seed, monkeypatch):
    problem, known = problem_of(varied_book(seed))
    walk, changes = moves.walk, []

    def total(prices, boundary, window):
        recharge(problem, prices, boundary, anew := new_window(window.nodes, window.steps))
        is_listed = np.isin(np.arange(len(anew.nodes)), anew.listed[: anew.move["listed"][0]])
        return anew.nodes["charge"][is_listed].sum() + anew.nodes["charge"][problem.size :].sum()

    def checked_walk(draw, prices, boundary, window, *rest):
        before, claimed = total(prices, boundary, window), window.move["total"][0]
        walk(draw, prices, boundary, window, *rest)
        changes.append((total(prices, boundary, window) - before, window.move["total"][0] - claimed))

    monkeypatch.setattr(moves, "walk", checked_walk)
    advance(problem, known, fresh(known), Budget.of(UNHURRIED, seed))
    true, claimed = np.array(changes).T
    assert true.min() < 0
    assert claimed == pytest.approx(true, rel=1e-6, abs=1e-2)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_far_ahead_of_dispatching(seed):
    problem, known = problem_of(book_events(seed, 150))
    assert search.suits(problem)
    assert cost(problem, search.search(problem, known, 0, Budget.of(1, seed))) < 0.8 * cost(problem, known)


def test_a_sweep_that_is_stopped_after_every_step_keeps_what_it_has_settled(monkeypatch):
    problem, known = problem_of(book_events(0))
    step, state, slices = sweep._Sweeper.step, fresh(known), 0

    def one_step(sweeper, seconds, budget):
        step(sweeper, seconds, budget)
        budget.abandoned.set()

    monkeypatch.setattr(sweep._Sweeper, "step", one_step)
    while not state.is_done:
        old, state, slices = state, advance(problem, known, state, Budget.of(UNHURRIED)), slices + 1
        settled = old.start < old.frontier
        assert state.frontier > old.frontier
        assert np.array_equal(state.start[settled], old.start[settled])
    assert slices > 10
    assert (state.machine != NONE).all()


def test_a_sweep_that_never_began_gives_a_valid_plan():
    problem, known = problem_of(varied_book(0))
    budget = replace(Budget.of(UNHURRIED), abandoned=threading.Event())
    budget.abandoned.set()
    state = advance(problem, known, fresh(known), budget)
    assert not state.is_done
    validate(problem, plan_of(problem, known, state))


def test_solve_plans_work_that_is_released_next_year_and_keeps_a_pin():
    far = job("far", on({"M1": 5}), release=at(300 * DAY), due=at(301 * DAY))
    instance = instance_of(*varied_book(1), far)
    plan, rejections = solved(instance, policy_of(weighted_tardiness=1), 0.5)
    starts = {one.job: one.start for one in plan.operations}
    assert (starts["far"], starts["P"], rejections) == (300 * DAY, 900 * 60, [])
    assert check_plan(instance, plan).violations == []


def test_a_book_with_time_to_spare_has_no_late_job():
    events = [one | {"due": at(9 * DAY)} if "due" in one else one for one in book_events(0)]
    problem, known = problem_of(events)
    plan = plan_of(problem, known, advance(problem, known, fresh(known), Budget.of(UNHURRIED)))
    assert cost(problem, plan) == 0


def test_it_stands_aside_for_a_small_shop_and_for_the_makespan():
    problem, _ = problem_of(book_events(0))
    assert not search.suits(problem_of(book_events(0, 30))[0])
    assert not search.suits(problem._replace(weights=Weights(makespan=1.0, weighted_tardiness=1.0)))


def test_working_time_runs_with_the_share_of_the_load_that_is_open():
    problem, _ = problem_of(varied_book(0))
    load = np.zeros(len(problem.machines.free))
    load[[1, 2]] = 1, 3  # M0 is always open, and M1 closes for 8 hours a day.
    clock = working_time(problem, load)
    assert clock.at(np.array([960, 1_440])) == pytest.approx([960, 960 + 480 / 4], rel=0.005)
    assert clock.when(clock.at(np.arange(0, 5_000, 7))) == pytest.approx(np.arange(0, 5_000, 7))
