import numpy as np
import pytest

from support.instances import job, layout, on, planned_of, policy_of
from taktd.policies.horizon import optimise
from taktd.policies.objective_adjustments import add_allowances, add_backlog_cost
from taktd.policies.objectives import cost, terms
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import Stages
from taktd.policies.subproblems import leading, window_of


def _foreseen(planned, variance, *assignments, **weights):
    policy = policy_of(*assignments, **(weights or {"weighted_tardiness": 1}))
    return add_allowances(planned.problem, policy, np.array(variance, float))


@pytest.mark.parametrize(("due", "expected"), [(4, 6), (7, 3.375), (10, 1.5), (13, 0.375), (16, 0)])
def test_caution_counts_the_mean_tardiness_and_the_terms_stay_as_planned(due, expected):
    planned = planned_of(layout(), job("J", on({"A": 10}), due=due), weighted_tardiness=1)
    problem = _foreseen(planned, [12], "noise.caution=1")  # As uncertain as 6 either way, evenly.
    assert cost(problem, planned.plan) == pytest.approx(expected)
    assert terms(problem, planned.plan) == terms(planned.problem, planned.plan)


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
    planned = planned_of(layout(), job("J", on({"A": 10}), due=20), **weights)
    assert (_foreseen(planned, [0], assignment, **weights).crowding.price > 0) == priced


def test_headroom_keeps_work_that_is_in_no_hurry_off_a_much_slower_machine():
    jobs = [job(f"J{n}", on({"A": 10, "B": 18}), due=500) for n in range(2)]
    planned = planned_of(layout(), *jobs, weighted_tardiness=1)
    problem, stages = _foreseen(planned, [0, 0], "solve.headroom=0.1"), Stages.of(policy_of())
    blind = problem._replace(crowding=planned.problem.crowding)
    machines = [optimise(one, planned.plan, stages, Budget.of(5)).plan.machine for one in (problem, blind)]
    assert [sorted(machine) for machine in machines] == [[1, 1], [1, 2]]


@pytest.mark.parametrize(("due", "waiting"), [(0, 8), (9_000, 0)])
def test_a_window_pays_for_the_late_jobs_that_wait_beyond_it(due, waiting):
    jobs = [job(f"J{n}", on({"A": 10, "B": 10}), due=due) for n in range(12)]
    planned = planned_of(layout(), *jobs, weighted_tardiness=1)
    window = leading(planned.plan, 4)
    part = add_backlog_cost(
        window_of(planned.problem, window), planned.problem, planned.plan, window, policy_of()
    )
    assert part.crowding.price == part.weights.setup_time == pytest.approx(0.7 * waiting / 2)
