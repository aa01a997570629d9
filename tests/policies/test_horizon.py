from dataclasses import replace

import pytest

from support.instances import job, layout, on, planned_of, policy_of
from support.shops import MINUTE
from taktd.policies.engines.dispatch import Dispatch
from taktd.policies.engines.engine import Solution
from taktd.policies.horizon import optimise, roll
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import RETAINERS, Stages
from taktd.policies.validation import InvalidPlanError, validate


class Watched(Dispatch):
    """Notes, for each window, its size and how many of its operations were in the one before."""

    def __init__(self):
        self.windows = []

    def solve(self, problem, start, budget):
        self.windows.append((problem.size, int((problem.operations.last_machine >= 0).sum())))
        return super().solve(problem, start, budget)


@pytest.fixture(scope="module")
def planned():
    jobs = [job(f"J{n}", on({"A": 1 + n % 5, "B": 4}), on({"B": 1 + n % 3, "C": 3})) for n in range(20)]
    return planned_of(layout(), *jobs, flow_time=1)


def _rolled(planned, *assignments):
    engine, costs = Watched(), []
    stages = replace(Stages.of(policy_of("select.method=earliest", *assignments)), engine=engine)
    solution = roll(planned.problem, planned.plan, stages, Budget.of(3600), MINUTE, costs.append)
    validate(planned.problem, solution.plan)
    assert solution.bound <= cost(planned.problem, solution.plan) <= cost(planned.problem, planned.plan)
    return engine.windows, costs


def test_a_problem_that_fits_is_one_window(planned):
    assert _rolled(planned, "select.size=40")[0] == [(40, 0)]


def test_windows_overlap_by_what_was_not_retained(planned):
    windows, _ = _rolled(planned, "select.size=16", "retain.method=count", "retain.count=10")
    assert [size for size, _ in windows] == [16, 16, 16, 10]
    assert [seen > 0 for _, seen in windows] == [False, True, True, True]


@pytest.mark.parametrize("method", RETAINERS.built_in)
def test_the_cost_never_rises_from_window_to_window(planned, method):
    _, costs = _rolled(planned, "select.size=8", f"retain.method={method}", "retain.count=4")
    assert len(costs) > 1
    assert costs == sorted(costs, reverse=True)


def test_an_invalid_plan_from_an_engine_is_not_used(planned):
    class Cheat(Dispatch):
        def solve(self, problem, start, budget):
            return Solution(start._replace(end=start.start), "cheat", 0)

    with pytest.raises(InvalidPlanError):
        optimise(planned.problem, planned.plan, replace(Stages.of(policy_of()), engine=Cheat()), Budget.of(1))
