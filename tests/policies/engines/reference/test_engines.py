"""The engines of the makespan on windows too large for brute force, where CP-SAT tells the optimum."""

import threading
import tracemalloc
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from support.graphs import engine_of, job_shop, shop_of, solution_of, window
from taktd.policies.engines.reference import mip
from taktd.policies.engines.reference.bottleneck import carlier
from taktd.policies.engines.reference.decision_diagram import relaxed_bound
from taktd.policies.engines.reference.diagram_layers import Model, distinct
from taktd.policies.engines.reference.disjunctive import disjunctive, plan_of
from taktd.policies.engines.reference.dp.engine import DynamicProgramme, _Searches
from taktd.policies.engines.reference.dp.expansion import DICHOTOMY, JACKSON, PROPAGATION
from taktd.policies.engines.reference.refinement import refine
from taktd.policies.jackson_schedule import preemptive_bound
from taktd.policies.objectives import cost
from taktd.policies.problem import NEVER
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.timing import timed
from taktd.policies.validation import validate

ENGINES = ["bottleneck", "dd", "dd refine=true", "mip", "dp", "dp-lns", "dispatch refine=true"]


def _optimum(problem):
    solution = solution_of(problem, "cpsat")
    assert cost(problem, solution.plan) == solution.bound
    return solution.bound


def _counted(problem, **settings):
    return DynamicProgramme(**settings).counted(problem, repair(problem), Budget.of(60))


@pytest.mark.parametrize("seed", range(40))
def test_dp_proves_the_optimum_and_no_bound_exceeds_it(seed):
    problem = window(seed)
    optimum = _optimum(problem)
    for strength in (JACKSON, PROPAGATION, DICHOTOMY):
        solution, _ = _counted(problem, strength=strength)
        validate(problem, solution.plan)
        assert cost(problem, solution.plan) == solution.bound == optimum
    for settings in ("bottleneck refine=true", "dd width=3 refine=true"):
        solution = solution_of(problem, settings)
        assert solution.bound <= optimum <= cost(problem, solution.plan)
    assert relaxed_bound(problem, NEVER, 30, 1, Budget.of(60)) <= optimum


@pytest.mark.parametrize("seed", range(10))
def test_mip_and_a_wide_relaxed_diagram_reach_the_optimum(seed):
    problem = window(seed, jobs=3, steps=2)
    solution = solution_of(problem, "mip")
    relaxed = max(relaxed_bound(problem, NEVER, 1000, 64, Budget.of(60)), problem.jobs.free.max())
    assert cost(problem, solution.plan) == solution.bound == relaxed == _optimum(problem)


def test_propagation_saves_states():
    problems = [job_shop(7, 7, seed) for seed in range(3)]
    plain, propagated = (
        sum(_counted(problem, strength=strength)[1] for problem in problems)
        for strength in (JACKSON, PROPAGATION)
    )
    assert propagated < plain / 2


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_forgets_states_claims_no_more_than_it_has_proved(seed):
    problem = job_shop(7, 6, seed)
    optimum = _counted(problem)[0].bound
    cramped = DynamicProgramme(megabytes=0.05, strength=JACKSON).solve(
        problem, repair(problem), Budget.of(0.1)
    )
    validate(problem, cramped.plan)
    assert cramped.bound <= optimum <= cost(problem, cramped.plan)


@pytest.mark.parametrize("engine", ["dp", "dp-lns", "dd width=1000000"])
def test_memory_is_capped(engine):
    problem = job_shop(10, 10)
    solver, start = engine_of(problem, f"{engine} memory=2"), repair(problem)
    tracemalloc.start()
    solver.solve(problem, start, Budget.of(0.2, thorough=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * 2**20


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("shape", [(15, 15), (600, 10), (3000, 1)])
def test_a_problem_far_too_large_for_the_time_gets_a_valid_plan(engine, shape):
    problem = job_shop(*shape)
    solution = solution_of(problem, engine, 0.05)
    assert solution.bound <= cost(problem, solution.plan)


@pytest.mark.parametrize("engine", ["dp", "dp-lns"])
def test_a_search_ends_when_it_is_abandoned_or_out_of_patience(engine):
    problem = job_shop(15, 15)
    solver, budget = engine_of(problem, engine), Budget.of(600)
    solver.solve(problem, repair(problem), replace(budget, patience=0.02))
    threading.Timer(0.05, budget.abandoned.set).start()
    solver.solve(problem, repair(problem), budget)
    assert replace(budget, abandoned=threading.Event()).left() > 300


def test_neighbourhoods_improve_a_schedule():
    problem = job_shop(8, 8)
    graph, start = disjunctive(problem), repair(problem)
    optimum = round(_counted(problem)[0].bound)
    progress = _Searches(graph, start.start, optimum, PROPAGATION, Budget.of(600))
    progress.search_neighbourhoods(8, np.random.default_rng(0))
    assert cost(problem, start) > cost(problem, plan_of(problem, progress.starts)) == optimum


@pytest.mark.parametrize("seed", range(30))
def test_carlier_finds_the_best_order_and_jackson_is_no_higher(seed):
    head, duration, tail = np.random.default_rng(seed).integers([[25], [9], [25]], size=(3, 6))

    def makespan(order):
        time = longest = 0
        for work in order:
            time = max(time, head[work]) + duration[work]
            longest = max(longest, time + tail[work])
        return longest

    best, order = carlier(head, duration, tail, Budget.of(60))
    assert preemptive_bound(head, duration, tail) <= best == makespan(order)
    assert best == min(map(makespan, permutations(range(6))))


def test_states_that_differ_only_in_what_is_long_done_are_one():
    """Both jobs pass machine 0 in either order, and then wait for machines that are free at 9."""
    problem = shop_of([(0, 1), (1, 1)], [(0, 2), (2, 1)])
    model = Model(problem._replace(machines=problem.machines._replace(free=np.array([0, 9, 9]))))
    layer, widths = model.root(), []
    for _ in range(problem.size):
        arcs = model.arcs(layer)
        layer = model.following(layer, arcs.at(distinct(arcs, arcs.bound)))
        widths.append(len(layer.key))
    assert widths == [2, 4, 4, 1]


def test_a_wider_diagram_and_refinement_each_shorten_the_makespan():
    problems = [job_shop(8, 8, seed) for seed in range(3)]
    narrow, wide, refined = (
        sum(cost(problem, solution_of(problem, settings).plan) for problem in problems)
        for settings in ("dd width=1", "dd width=30", "dd width=30 refine=true")
    )
    assert narrow > wide > refined


def test_refinement_reverses_a_critical_arc():
    problem = shop_of([(0, 5)], [(0, 1), (1, 5)])
    start = timed(problem, np.arange(3), problem.options.machine)
    assert (cost(problem, start), cost(problem, refine(problem, start, Budget.of(60)))) == (11, 6)


@pytest.mark.parametrize(("rule", "job"), [("mor", 0), ("mwr", 1), ("spt", 2)])
def test_a_rule_decides_which_job_begins(rule, job):
    problem = shop_of([(0, 2), (1, 1), (2, 1)], [(0, 3), (1, 9)], [(0, 1)])
    assert problem.operations.job[solution_of(problem, f"dispatch rule={rule}").plan.order[0]] == job


def test_scip_takes_the_warm_start():
    """In that time it finds nothing nearly as good by itself."""
    problem = job_shop(12, 12)
    start = solution_of(problem, "bottleneck").plan
    result = mip._solved(mip._programme(problem, start, Budget.of(60)), Budget.of(0.3))
    assert result.objective_value() <= cost(problem, start) + 1e-6
