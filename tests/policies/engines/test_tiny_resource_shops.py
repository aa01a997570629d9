"""Shops with resources, materials, links and batches, held to the checker and to a brute force."""

from itertools import product
from math import inf

import pytest

from support.shops import MINUTE
from support.tiny_resources import TinyResourceShop
from taktd.daemon.check.plan import check_plan


def _cost(shop, plan):
    """What the checker measures; infinite for a plan that it refuses."""
    verdict = check_plan(shop.instance(), plan)
    return (
        inf if verdict.violations else sum(shop.weights[term] * verdict.terms[term] for term in shop.weights)
    )


def _earlier(entry, minutes):
    times = {name: getattr(entry, name) - minutes * MINUTE for name in ("setup_start", "start", "end")}
    return entry.model_copy(update=times)


@pytest.mark.parametrize("seed", range(3, 11))
def test_the_checker_accepts_the_plan_of_the_brute_force_and_none_near_it_that_costs_less(seed):
    shop = TinyResourceShop(seed)
    optimum, plan = shop.optimum() * MINUTE, shop.plan_file()
    assert _cost(shop, plan) == optimum

    for gains in product((0, 1), repeat=len(plan.operations)):
        operations = list(map(_earlier, plan.operations, gains))
        assert _cost(shop, plan.model_copy(update={"operations": operations})) >= optimum


@pytest.mark.parametrize("seed", [*range(12), 162, 198, 237])
def test_engines_agree_with_brute_force(seed):
    assert TinyResourceShop(seed).faults() == []
