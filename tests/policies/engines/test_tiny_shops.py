import pytest

from support.instances import policy_of, solved
from support.shops import MINUTE
from support.tiny import TinyShop
from taktd.daemon.check.plan import check_plan


def _without_impossible_pins(shop):
    while (optimum := shop.optimum()) is None:
        shop.pins.popitem()
    return optimum * MINUTE


@pytest.mark.parametrize("seed", [*range(60), 215])
def test_engines_agree_with_brute_force(seed):
    shop = TinyShop(seed)
    optimum, instance = _without_impossible_pins(shop), shop.instance()

    for engine, seconds in (("dispatch", 0.02), ("search", 0.02), ("cpsat", 60)):
        plan, rejections = solved(instance, policy_of(f"solve.engine={engine}", **shop.weights), seconds)
        verdict = check_plan(instance, plan)

        assert (rejections, verdict.violations) == ([], []), engine
        assert plan.objective == sum(weight * verdict.terms[term] for term, weight in shop.weights.items())
        assert plan.lower_bound <= optimum <= plan.objective, engine
    assert (plan.status, plan.objective) == ("optimal", optimum)
