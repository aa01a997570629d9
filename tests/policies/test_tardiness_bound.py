import numpy as np
import pytest

from support.instances import instance_of, job, layout, on, planned_of, policy_of, solved
from support.tiny import TinyShop
from taktd.daemon.offline.solve import load_instance
from taktd.daemon.shop.shop import Defaults
from taktd.policies import tardiness_bound
from taktd.policies.bounds import lower_bound
from taktd.policies.objectives import cost
from taktd.policies.tardiness_bound import bound_for


@pytest.mark.parametrize("seed", range(80))
def test_it_never_exceeds_the_optimum_at_any_length_of_period(seed, monkeypatch):
    shop = TinyShop(seed, own_setups=seed % 3 == 0)
    shop.pins, shop.weights = {}, {"weighted_tardiness": 2, "makespan": seed % 2}
    planned, _ = load_instance(shop.instance(), Defaults(policy_of(**shop.weights)))
    optimum = shop.optimum()
    for periods in (1, 40):
        monkeypatch.setattr(tardiness_bound, "_PERIODS_PER_OPERATION", (0, periods))
        assert bound_for(planned.problem, planned.plan, 1e6) <= optimum


def test_it_sees_the_queues_at_all_machines():
    random = np.random.default_rng(0)
    routes = [
        [on({str(name): int(random.integers(1, 20))}) for name in random.permutation(list("ABC"))]
        for _ in range(9)
    ]
    jobs = [job(f"J{number}", *route, due=30, weight=1 + number % 4) for number, route in enumerate(routes)]
    problem, plan = (planned := planned_of(layout(), *jobs, weighted_tardiness=1)).problem, planned.plan
    best = solved(instance_of(layout(), *jobs), policy_of("solve.engine=search", weighted_tardiness=1), 0.2)[
        0
    ]
    best = min(best.objective / 60, cost(problem, plan))
    assert lower_bound(problem) < 0.5 * best < 0.75 * best < bound_for(problem, plan, 1e7) <= best
