from dataclasses import replace

import numpy as np
import pytest

from support.instances import policy_of
from taktd.daemon.offline.solve import load_instance
from taktd.daemon.shop.shop import Defaults
from taktd.daemon.training.lrho_instances import makespan_instance
from taktd.policies.engines.annealing.search import anneal
from taktd.policies.engines.search import Search
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import Budget
from taktd.policies.runtime.cooling import Cooling


def _board(term):
    return load_instance(makespan_instance(2, 6, 8, 4), Defaults(policy_of(**{term: 1})))[0]


@pytest.mark.parametrize("term", ["makespan", "flow_time"])
def test_patience_ends_a_thorough_search_long_before_its_deadline(term):
    planned, budget = _board(term), replace(Budget.of(60, thorough=True), patience=0.05)
    solution = Search().solve(planned.problem, planned.plan, budget)
    assert budget.left()
    assert solution.bound < cost(planned.problem, solution.plan) < cost(planned.problem, planned.plan)


def test_a_walk_that_its_moves_end_is_repeatable():
    planned = _board("flow_time")
    first, second = (
        anneal(planned.problem, planned.plan, Cooling(20_000), Budget.of(1e9), np.random.default_rng(1))
        for _ in range(2)
    )
    assert first.start.tolist() == second.start.tolist() != planned.plan.start.tolist()
