from dataclasses import replace

import numpy as np
import pytest

from support.instances import job, layout, on, planned_of, policy_of
from taktd.daemon.offline.solve import load_instance
from taktd.daemon.shop.shop import Defaults
from taktd.daemon.training.lrho_instances import makespan_instance
from taktd.policies.engines.dispatch import best_dispatch
from taktd.policies.engines.makespan import smooth_makespan
from taktd.policies.engines.makespan.search import makespan_of
from taktd.policies.engines.makespan.smooth_makespan_graph import smooth_graph_of, soften, sweep
from taktd.policies.runtime.budget import Budget
from taktd.policies.runtime.rng import new_rng_state
from taktd.policies.timing import timed
from taktd.policies.validation import validate

SOFTNESS = 3.0


def _tangled(random):
    """Precedence graphs with lags, releases and work of no duration."""

    def operation(number):
        able = random.permutation(list("ABC"))[: random.integers(1, 4)]
        return on(
            {str(machine): int(random.integers(9)) for machine in able},
            id=str(number),
            after=[str(other) for other in range(number) if random.random() < 0.5],
            min_lag=int(random.choice([0, 0, 3])),
            release=int(random.choice([0, 0, 0, 12])),
        )

    return planned_of(layout(), *(job(f"J{n}", *map(operation, range(4)), parallel=True) for n in range(4)))


def _sum_of_paths(problem, plan, machine_tail):
    """By the definition, in logarithms. A path begins at a release or where a machine is free."""
    operations, graph = problem.operations, problem.predecessors
    by_machine, mass, ends = dict(enumerate(problem.machines.free / SOFTNESS)), {}, []
    for one in plan.order:
        before, lag = graph.other[graph.first[one] : graph.first[one + 1]], operations.lag[one]
        inflow = [by_machine[plan.machine[one]], *(mass[other] + lag / SOFTNESS for other in before)]
        inflow += [operations.ready[one] / SOFTNESS] * bool(operations.ready[one] or not len(before))
        mass[one] = np.logaddexp.reduce(inflow) + (plan.end[one] - plan.start[one]) / SOFTNESS
        by_machine[plan.machine[one]] = mass[one]
        ends += [mass[one]] * (one not in graph.other)
    return np.logaddexp.reduce(ends + [last + machine_tail[m] / SOFTNESS for m, last in by_machine.items()])


@pytest.mark.parametrize("seed", range(20))
def test_sweeps_keep_the_plan_feasible_and_its_sum_of_paths_exact(seed):
    random = np.random.default_rng(seed)
    planned = _tangled(random)
    problem, start, machine_tail = planned.problem, planned.plan, np.zeros_like(planned.problem.machines.free)
    web = smooth_graph_of(problem, start, machine_tail)
    soften(web, SOFTNESS, 0)
    total = sweep(web, 5, np.exp(-random.gumbel(size=64)), new_rng_state(random))

    plan = timed(problem, web.order, problem.options.machine[web.option])
    validate(problem, plan)
    assert (plan.start != start.start).any()
    origin = start.start.min()
    assert np.log(total) + origin / SOFTNESS == pytest.approx(_sum_of_paths(problem, plan, machine_tail))
    best = timed(problem, web.best_order, problem.options.machine[web.best_option])
    assert web.least[0] + origin == makespan_of(problem, best) <= makespan_of(problem, start)


@pytest.mark.parametrize(("stretch", "threads"), [(250, 1), (250, 2), (12, 1), (12, 2)])
def test_annealing_beats_dispatching_in_one_stretch_and_in_many(monkeypatch, stretch, threads):
    monkeypatch.setattr(smooth_makespan, "_SECTION", stretch)
    monkeypatch.setattr(smooth_makespan, "_SWEEPS_PER_OPERATION", 4)
    problem = load_instance(makespan_instance(1, 25, 8, 5), Defaults(policy_of()))[0].problem
    start = best_dispatch(problem, Budget.of(3600))
    plan = smooth_makespan.smooth_makespan(problem, start, replace(Budget.of(3600), threads=threads))
    validate(problem, plan)
    assert makespan_of(problem, plan) < 0.96 * makespan_of(problem, start)


def test_lengths_beyond_the_range_of_the_weights_do_no_harm():
    jobs = [
        job(f"J{n}", on({"A": 1, "B": 40_000}), on({"B": 2, "C": 1}, min_lag=9_000 * n)) for n in range(5)
    ]
    planned = planned_of(layout(), *jobs)
    plan = smooth_makespan.smooth_makespan(planned.problem, planned.plan, Budget.of(3600))
    validate(planned.problem, plan)
    assert makespan_of(planned.problem, plan) <= makespan_of(planned.problem, planned.plan)
