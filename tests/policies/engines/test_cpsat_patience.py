from dataclasses import replace

from taktd.daemon.training.lrho_variants import VARIANTS
from taktd.policies.engines.cpsat.engine import CpSat
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import Budget


def test_a_search_that_stalls_ends_long_before_its_deadline():
    planned = VARIANTS["start-delay"].planned(0, 8, 10, 4)
    budget = replace(Budget.of(200), patience=0.02)
    solution = CpSat().solve(planned.problem, planned.plan, budget)
    assert budget.left() > 100
    assert solution.bound < cost(planned.problem, solution.plan) <= cost(planned.problem, planned.plan)
