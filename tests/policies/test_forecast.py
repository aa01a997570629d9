import numpy as np
import pytest

from support.instances import board_of, job, layout, on, policy_of
from taktd.policies.engines.engine import Budget
from taktd.policies.forecast import burdened, foresee
from taktd.policies.horizon import optimise
from taktd.policies.objectives import cost, terms
from taktd.policies.stages import Stages
from taktd.policies.windows import leading, window_of


def _foreseen(board, variance, *assignments, **weights):
    policy = policy_of(*assignments, **(weights or {"weighted_tardiness": 1}))
    return foresee(board.problem, policy, np.array(variance, float))


@pytest.mark.parametrize(("due", "expected"), [(4, 6), (7, 3.375), (10, 1.5), (13, 0.375), (16, 0)])
def test_caution_counts_the_mean_tardiness_and_the_terms_stay_as_planned(due, expected):
    board = board_of(layout(), job("J", on({"A": 10}), due=due), weighted_tardiness=1)
    problem = _foreseen(board, [12], "noise.caution=1")  # As uncertain as 6 either way, evenly.
    assert cost(problem, board.plan) == pytest.approx(expected)
    assert terms(problem, board.plan) == terms(board.problem, board.plan)


@pytest.mark.parametrize(
    ("assignment", "weights", "priced"),
    [
        ("solve.headroom=0.1", {"weighted_tardiness": 1}, True),
        ("solve.headroom=0", {"weighted_tardiness": 1}, False),
        ("solve.headroom=0.1", {"weighted_tardiness": 1, "flow_time": 1}, False),
        ("solve={headroom=0.1,engine='cpsat'}", {"weighted_tardiness": 1}, False),
    ],
)
def test_machine_time_has_a_price_only_for_the_search_and_due_dates(assignment, weights, priced):
    board = board_of(layout(), job("J", on({"A": 10}), due=20), **weights)
    assert (_foreseen(board, [0], assignment, **weights).crowding.price > 0) == priced


def test_headroom_keeps_work_that_is_in_no_hurry_off_a_much_slower_machine():
    jobs = [job(f"J{n}", on({"A": 10, "B": 18}), due=500) for n in range(2)]
    board = board_of(layout(), *jobs, weighted_tardiness=1)
    problem, stages = _foreseen(board, [0, 0], "solve.headroom=0.1"), Stages.of(policy_of())
    blind = problem._replace(crowding=board.problem.crowding)
    machines = [optimise(one, board.plan, stages, Budget.of(5)).plan.machine for one in (problem, blind)]
    assert [sorted(machine) for machine in machines] == [[1, 1], [1, 2]]


@pytest.mark.parametrize(("due", "waiting"), [(0, 8), (9_000, 0)])
def test_a_window_pays_for_the_late_jobs_that_wait_beyond_it(due, waiting):
    jobs = [job(f"J{n}", on({"A": 10, "B": 10}), due=due) for n in range(12)]
    board = board_of(layout(), *jobs, weighted_tardiness=1)
    window = leading(board.plan, 4)
    part = burdened(window_of(board.problem, window), board.problem, board.plan, window, policy_of())
    assert part.crowding.price == part.weights.setup_time == pytest.approx(0.7 * waiting / 2)
