from dataclasses import replace

from taktd.daemon.training.rolling import VARIANTS
from taktd.policies.engines.cpsat.engine import CpSat
from taktd.policies.engines.engine import Budget
from taktd.policies.objectives import cost


def test_a_search_that_stalls_ends_long_before_its_deadline():
    board = VARIANTS["start-delay"].board(0, 8, 10, 4)
    budget = replace(Budget.of(200), patience=0.02)
    solution = CpSat().solve(board.problem, board.plan, budget)
    assert budget.left() > 100
    assert solution.bound < cost(board.problem, solution.plan) <= cost(board.problem, board.plan)
