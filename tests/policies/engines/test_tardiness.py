"""The memetic search for the weighted tardiness of small shops."""

from random import Random

import numpy as np
import pytest

from support.instances import job, layout, on, planned_of
from taktd.policies.engines.cpsat.engine import CpSat
from taktd.policies.engines.tardiness.search import minimise_tardiness, suits, warm_tardiness
from taktd.policies.engines.tardiness.smooth_tardiness import Batch, anneal, smooth_tardiness_of
from taktd.policies.objectives import cost, meets
from taktd.policies.problem import owners
from taktd.policies.runtime.budget import Budget
from taktd.policies.runtime.rng import new_rng_state
from taktd.policies.timing import timed
from taktd.policies.validation import validate


def random_shop(seed, jobs, longest=30):
    """With choices of machines, lags, releases, assemblies, and jobs that are overdue or have no due date."""
    random, orders = Random(seed), []
    for number in range(jobs):
        steps = [
            on({name: random.randint(0, longest) for name in random.sample("ABC", random.randint(1, 2))})
            for _ in range(3)
        ]
        steps[1] |= random.choice([{}, {}, {"min_lag": 7}])
        terms = random.choice([{"due": -500}, {"release": 20, "due": 70}, {"due": 30}, {"due": 90}, {}])
        if random.random() < 0.3:
            steps[1]["after"], steps[2]["after"], terms = [], ["0", "1"], terms | {"parallel": True}
        orders.append(job(f"J{number}", *steps, weight=random.randint(1, 5), **terms))
    return planned_of(layout(), *orders, weighted_tardiness=1)


@pytest.mark.parametrize("seed", range(8))
def test_it_reaches_the_optimum_that_cp_sat_proves(seed):
    warm_tardiness()
    planned = random_shop(seed, 6)
    problem = planned.problem
    proven = CpSat().solve(problem, planned.plan, Budget.of(60, thorough=True))
    assert suits(problem)
    assert meets(cost(problem, proven.plan), proven.bound)
    plan = minimise_tardiness(problem, planned.plan, proven.bound, Budget.of(20, seed, thorough=True))
    validate(problem, plan)
    assert cost(problem, plan) == pytest.approx(cost(problem, proven.plan))


@pytest.mark.parametrize(("seed", "longest"), [(0, 30), (1, 30), (4, 3), (3, 100_000)])
def test_annealing_lowers_the_cost_and_reports_it_truly(seed, longest):
    planned = random_shop(seed, 40, longest)
    problem, start = planned.problem, planned.plan
    option = np.flatnonzero(problem.options.machine == start.machine[owners(problem.options.first)])
    batch = Batch(start.order[None], option[None], np.zeros_like(option[None]), np.array([np.inf]))
    rng = new_rng_state(np.random.default_rng(seed))
    anneal(problem, *smooth_tardiness_of(problem, start, 0.2), batch, np.geomspace(0.3, 0.05, 30), rng)
    middles = batch.end[0] - problem.options.duration[batch.option[0]] / 2
    plan = timed(problem, np.argsort(middles, kind="stable"), problem.options.machine[batch.option[0]])
    assert cost(problem, plan) == pytest.approx(batch.cost[0])
    assert batch.cost[0] < cost(problem, start)
