import numpy as np
import pytest

from support.instances import down, job, layout, on, pin, planned_of
from support.lines import one_machine
from taktd.policies.engines.single_machine.jobs import (
    job_table_of,
    order_in,
    plan_of,
    queued,
    starts_of,
    total,
)
from taktd.policies.engines.single_machine.search import unsupported_features
from taktd.policies.objectives import cost
from taktd.policies.problem import MachineTimePrice, Weights
from taktd.policies.subproblems import remembering


@pytest.mark.parametrize("seed", range(8))
def test_a_line_prices_orders_as_the_objective_does(seed):
    random, planned = np.random.default_rng(seed), planned_of(*one_machine(12, seed), flow_time=1)
    problem = remembering(planned.problem, planned.plan, random.random(12) < 0.5)._replace(
        weights=Weights(0.0, *random.choice([0.0, 1.0, 2.5], 7).tolist()),
        jobs=planned.problem.jobs._replace(spread=random.choice([0.0, 4.0], 12)),
        crowding=MachineTimePrice(0.3 * (seed % 3), 5.0),
    )
    line, constants = job_table_of(problem), []
    for order in (random.permutation(len(line)) for _ in range(5)):
        plan = plan_of(problem, order)
        assert (plan.start[queued(problem)] == starts_of(line, order)).all()
        assert (order_in(problem, plan) == order).all()
        constants.append(cost(problem, plan) - total(line, order))
    assert np.ptp(constants) < 1e-6


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([layout(), job("K", on({"B": 0}))], set()),
        ([layout(), job("K", on({"B": 2}))], {"several machines"}),
        ([layout(), job("K", on({"A": 2, "B": 2}))], {"several machines"}),
        ([layout(), job("K", on({"A": 2}), on({"A": 2}))], {"jobs of several operations"}),
        ([layout(), down("A", 5, 8)], {"downtime"}),
        ([layout(setups=[{"duration": 1}])], {"setups"}),
        ([layout(hours=[("06:00", "14:00")])], {"calendars"}),
        ([layout(), job("K", on({"A": 2})), pin("K", 0, "A", start=9)], {"pins"}),
    ],
)
def test_what_a_line_cannot_express_is_named(events, expected):
    assert unsupported_features(planned_of(*events, job("J", on({"A": 3})), flow_time=1).problem) == expected
