from random import Random

import pytest

from support.instances import job, layout, on, planned_of
from taktd.policies.engines.cpsat.engine import CpSat
from taktd.policies.engines.makespan import justification
from taktd.policies.engines.search import Search
from taktd.policies.objectives import cost
from taktd.policies.runtime.budget import UNHURRIED, Budget
from taktd.policies.validation import validate

PEOPLE = [{"id": f"op-{number}", "groups": ["any"]} for number in range(2)]


def _project(seed, *events):
    """Ten activities, on a site of any capacity, an oven for two, or one bench."""
    random, steps = Random(seed), []
    for number in range(10):
        needs = {"crane": random.randint(0, 4), "any": random.randint(0, 2)}
        after, lag = random.sample(range(number), min(number, random.randint(0, 2))), random.choice([0, 0, 2])
        machine = {random.choice(["site", "site", "oven", "bench"]): random.randint(0, 9)}
        steps.append(on(machine, needs=needs, after=after, min_lag=lag, release=random.choice([0, 0, 6])))
    machines = [{"id": "site", "capacity": "unlimited"}, {"id": "oven", "capacity": 2}, "bench"]
    shop = layout(machines=machines, resources=[{"id": "crane", "capacity": 5}, *PEOPLE])
    return planned_of(shop, job("J", *steps, parallel=True), *events)


@pytest.mark.parametrize("seed", range(10))
def test_it_finds_the_optimum_of_a_small_project(seed):
    problem = (planned := _project(seed)).problem
    assert justification.suits(planned.problem)
    plan = justification.minimise_makespan(problem, planned.plan, 0, Budget.of(UNHURRIED, seed))
    validate(problem, plan)
    assert cost(problem, plan) == CpSat().solve(problem, planned.plan, Budget.of(60)).bound


def test_it_stands_aside_for_pools_that_overlap_and_for_an_absence():
    named = job("K", on({"bench": 1}, needs="op-0"))
    leave = {"type": "resource.updated", "resource": "op-0", "capacity": 0, "until": "2026-03-02T07:00Z"}
    assert not any(justification.suits(_project(0, event).problem) for event in (named, leave))


def test_resources_that_never_bind_cost_a_job_shop_nothing():
    random = Random(0)
    routes = [[{name: random.randint(1, 20)} for name in random.sample("ABC", 3)] for _ in range(6)]
    planned = planned_of(
        layout(resources=[{"id": "op", "capacity": 3}]),
        *(
            job(f"J{number}", *(on(step, needs="op") for step in route))
            for number, route in enumerate(routes)
        ),
    )
    problem, budget = planned.problem, Budget.of(60)
    validate(problem, plan := Search().solve(problem, planned.plan, budget).plan)
    assert cost(problem, plan) == CpSat().solve(problem, planned.plan, budget).bound
