"""Shops with resources, materials, links and batches, held to the checker and to a brute force."""

import pytest

from support.shops import MINUTE
from support.tiny_resources import TinyResourceShop
from taktd.daemon.check.plan import check_plan


@pytest.mark.parametrize("seed", range(12))
def test_the_checker_accepts_and_measures_the_plan_of_the_brute_force(seed):
    shop = TinyResourceShop(seed)
    optimum = shop.optimum()
    verdict = check_plan(shop.instance(), shop.plan_file())

    assert verdict.violations == []
    assert sum(weight * verdict.terms[term] for term, weight in shop.weights.items()) == optimum * MINUTE
