import numpy as np
import pytest
from ortools.linear_solver import pywraplp

from support.instances import instance_of, policy_of, solved
from support.lines import one_machine, optimum
from taktd.daemon.check.plan import check_plan
from taktd.policies.engines.single_machine.annealing import best_order
from taktd.policies.engines.single_machine.benchmark_cases import CASES, drawn
from taktd.policies.engines.single_machine.fluid_prices import fluid_prices
from taktd.policies.engines.single_machine.jobs import starting_costs, total
from taktd.policies.engines.single_machine.time_indexed_bound import time_indexed_bound
from taktd.policies.runtime.budget import Budget

AMPLE = Budget(float("inf"), threads=1)


def bound_for(line, reached):
    return time_indexed_bound(line, fluid_prices(line, AMPLE), reached, AMPLE)


@pytest.mark.parametrize("number", range(len(CASES)))
def test_the_search_finds_the_optimum_and_the_bound_stays_below_it(number):
    line = drawn(CASES[number], 7, np.random.default_rng(number), longest=12)
    line["duration"][0] *= number % 2
    best = optimum(line)
    assert total(line, best_order(line, np.arange(7), 0, AMPLE, walks=4)) == pytest.approx(best)
    assert 0.8 * best <= bound_for(line, 1.2 * best + 1) <= best + 1e-6


@pytest.mark.parametrize("number", [1, 11, 16])
def test_the_bound_holds_on_a_horizon_of_years(number):
    line = drawn(CASES[number], 5, np.random.default_rng(number), longest=30_000_000)
    best = optimum(line)
    assert 0.8 * best <= bound_for(line, best * 1.01) <= best


def linear_programme(line):
    solver, horizon = pywraplp.Solver.CreateSolver("GLOP"), int(line["ready"].max() + line["duration"].sum())
    slots, costs = [solver.Constraint(0, 1) for _ in range(horizon)], starting_costs(line, np.arange(horizon))
    for row, (ready, duration) in enumerate(line[["ready", "duration"]].tolist()):
        once = solver.Constraint(1, 1)
        for start in range(int(ready), horizon - int(duration) + 1):
            share = solver.NumVar(0, 1, "")
            solver.Objective().SetCoefficient(share, costs[row, start])
            for constraint in (once, *slots[start : start + int(duration)]):
                constraint.SetCoefficient(share, 1)
    assert solver.Solve() == solver.OPTIMAL
    return solver.Objective().Value()


@pytest.mark.parametrize("number", [1, 7, 10, 14])
def test_the_bound_comes_near_that_of_the_linear_programme(number):
    line = drawn(CASES[number], 25, np.random.default_rng(number), longest=8)
    exact, reached = linear_programme(line), total(line, best_order(line, np.arange(25), 0, AMPLE, walks=1))
    assert 0.997 * exact <= bound_for(line, reached) <= exact + 1


@pytest.mark.parametrize(("engine", "seed"), [("auto", 0), ("auto", 1), ("search", 3)])
def test_solve_reports_a_true_objective_and_a_close_bound(engine, seed):
    instance = instance_of(*one_machine(40, seed))
    policy = policy_of(f"solve.engine={engine}", weighted_tardiness=2, weighted_completion=1)
    plan, _ = solved(instance, policy, 0.6)
    verdict = check_plan(instance, plan)
    assert not verdict.violations
    terms = verdict.terms
    assert plan.objective == pytest.approx(2 * terms["weighted_tardiness"] + terms["weighted_completion"])
    assert 0.9 * plan.objective < plan.lower_bound <= plan.objective
