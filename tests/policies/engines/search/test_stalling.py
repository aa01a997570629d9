from dataclasses import replace

import numpy as np
import pytest

from support.instances import policy_of
from taktd.daemon import static
from taktd.daemon.shop.shop import Defaults
from taktd.daemon.training.distributions import makespan_instance
from taktd.policies.engines.engine import Budget
from taktd.policies.engines.search.annealing import anneal
from taktd.policies.engines.search.cooling import Cooling
from taktd.policies.engines.search.engine import Search
from taktd.policies.objectives import cost


def _board(term):
    return static.load(makespan_instance(2, 6, 8, 4), Defaults(policy_of(**{term: 1})))[0]


@pytest.mark.parametrize("term", ["makespan", "flow_time"])
def test_patience_ends_a_thorough_search_long_before_its_deadline(term):
    board, budget = _board(term), replace(Budget.of(60, thorough=True), patience=0.05)
    solution = Search().solve(board.problem, board.plan, budget)
    assert budget.left()
    assert solution.bound < cost(board.problem, solution.plan) < cost(board.problem, board.plan)


def test_a_walk_that_its_moves_end_is_repeatable():
    board = _board("flow_time")
    first, second = (
        anneal(board.problem, board.plan, Cooling(20_000), Budget.of(1e9), np.random.default_rng(1))
        for _ in range(2)
    )
    assert first.start.tolist() == second.start.tolist() != board.plan.start.tolist()
