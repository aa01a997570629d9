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
    shop = TinyShop(seed, own_setups=seed % 3 == 0)
    optimum, instance = _without_impossible_pins(shop), shop.instance()

    for engine, seconds in (("dispatch", 0.02), ("search", 0.02), ("cpsat", 60)):
        plan, rejections = solved(instance, policy_of(f"solve.engine={engine}", **shop.weights), seconds)
        verdict = check_plan(instance, plan)

        assert (rejections, verdict.violations) == ([], []), engine
        assert plan.objective == sum(weight * verdict.terms[term] for term, weight in shop.weights.items())
        assert plan.lower_bound <= optimum <= plan.objective, engine
    assert (plan.status, plan.objective) == ("optimal", optimum)


def _without_setups_and_stops(shop):
    shop.has_shifts, shop.setups, shop.downtime, shop.pins = False, {}, [], {}
    return shop


def _for_the_makespan(shop):
    shop.weights, shop.pins = {"makespan": 2}, {}
    return shop


def _plain(shop):
    for step in shop.steps.values():
        step["machines"] = dict([step["machines"].popitem()])
    return _for_the_makespan(_without_setups_and_stops(shop))


@pytest.mark.parametrize(
    ("simplified", "exact", "others"),
    [
        (_plain, ["dp", "dp-lns", "mip", "cpsat"], ["bottleneck", "dd solve.width=2"]),
        (_without_setups_and_stops, ["mip"], []),
        (_for_the_makespan, [], ["dd", "dd solve.width=2 solve.refine=true", "dispatch solve.refine=true"]),
    ],
)
@pytest.mark.parametrize("seed", range(25))
def test_specialised_engines_agree_with_brute_force(seed, simplified, exact, others):
    shop = simplified(TinyShop(seed))
    optimum, instance = shop.optimum() * MINUTE, shop.instance()

    for engine in exact + others:
        plan = solved(instance, policy_of(*f"solve.engine={engine}".split(), **shop.weights), 60)[0]

        assert check_plan(instance, plan).violations == [], engine
        assert plan.lower_bound <= optimum <= plan.objective, engine
        assert plan.status == "optimal" or engine in others, engine
