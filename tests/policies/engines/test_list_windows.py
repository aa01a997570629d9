"""Order books with side constraints: true costs, valid plans, and prices for what is scarce."""

import numpy as np
import pytest

from support.books import operator_book
from support.instances import instance_of, job, layout, on, planned_of, policy_of, solved
from taktd.daemon.check.plan import check_plan
from taktd.policies.engines.dispatch import best_dispatch
from taktd.policies.engines.priced import list_moves, list_window, search, sweep
from taktd.policies.engines.priced.pools import resource_sets
from taktd.policies.engines.priced.sweep import advance, first_prices, plan_of, sweep_from
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import UNHURRIED, Budget
from taktd.policies.validation import validate


def problem_of(events):
    problem = planned_of(*events, weighted_tardiness=1).problem
    return problem, best_dispatch(problem, Budget.of(UNHURRIED))


@pytest.mark.parametrize("seed", range(2))
def test_the_moves_of_a_window_add_up_to_its_change_in_cost(seed, monkeypatch):
    (problem, known), walk, changes = problem_of(operator_book(seed)), list_moves.walk, []

    def total(draw, prices, boundary, window):
        window.counts["jobs"] = 0
        list_window.recharge(draw.problem, prices, boundary, window)
        listed = window.order[window.counts["settled"][0] : window.counts["listed"][0]]
        return window.slots["charge"][listed].sum() + window.jobs["charge"].sum()

    def checked_walk(draw, prices, boundary, window, *rest):
        before, claimed = total(draw, prices, boundary, window), window.counts["total"][0]
        walk(draw, prices, boundary, window, *rest)
        changes.append((total(draw, prices, boundary, window) - before, window.counts["total"][0] - claimed))

    monkeypatch.setattr(list_moves, "walk", checked_walk)
    done = advance(problem, known, sweep_from(known, 0), Budget.of(UNHURRIED, seed))
    true, claimed = np.array(changes).T
    assert (true.min() < 0, (done.machine >= 0).all()) == (True, True)
    assert claimed == pytest.approx(true, rel=1e-6, abs=1e-2)
    validate(problem, plan_of(problem, known, done))


def test_a_sweep_goes_on_from_where_it_was_stopped(monkeypatch):
    problem, known = problem_of(operator_book(2))
    step, state, slices = sweep._Sweeper.step, sweep_from(known, 0), 0

    def some_steps(sweeper, seconds, budget):
        for _ in range(5):
            sweeper.is_done or step(sweeper, seconds, budget)
        budget.abandoned.set()

    monkeypatch.setattr(sweep._Sweeper, "step", some_steps)
    while not state.is_done:
        old, state, slices = state, advance(problem, known, state, Budget.of(UNHURRIED)), slices + 1
        settled = old.start < old.frontier
        assert np.array_equal(state.machine[settled], old.machine[settled])
    assert (slices > 3, (state.machine >= 0).all()) == (True, True)


def test_a_sweep_is_ahead_of_dispatching():
    problem, known = problem_of(operator_book(3))
    assert search.suits(problem)
    done = advance(problem, known, sweep_from(known, 0), Budget.of(UNHURRIED))
    assert cost(problem, plan_of(problem, known, done)) < 0.9 * cost(problem, known)


def test_the_checker_passes_a_solved_book():
    instance = instance_of(*operator_book(4))
    assert check_plan(instance, solved(instance, policy_of(weighted_tardiness=1), 0.5)[0]).violations == []


def test_the_price_is_on_the_operators_where_they_are_scarcer_than_machines():
    problem, known = problem_of(operator_book(5))
    price, machines = first_prices(problem, known).price[:, 0], len(problem.machines.free)
    assert price[machines:].sum() > 5 * price[:machines].max()


def test_a_need_counts_against_its_pool_and_every_set_around_that():
    people = [
        {"id": "a", "groups": ["x"]},
        {"id": "b", "groups": ["x", "y"]},
        {"id": "c", "groups": ["y"]},
        "d",
    ]
    steps = (on({"A": 1}, needs=name) for name in ("b", "x", "y", "d"))
    sets = resource_sets(planned_of(layout(resources=people), job("J", *steps)).problem)
    assert (len(sets.members), np.diff(sets.holds.first).tolist()) == (5, [4, 2, 2, 1])
