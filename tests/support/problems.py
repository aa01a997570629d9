"""Seeded problems with every constraint of a shop that has buffers."""

import numpy as np

from support.instances import policy_of
from support.tiny import TinyShop
from taktd.daemon.offline.solve import load_instance
from taktd.daemon.shop.shop import Defaults


def tiny_problem(seed):
    """Five operations, with no pins."""
    shop = TinyShop(seed, own_setups=True)
    shop.pins = {}
    return load_instance(shop.instance(), Defaults(policy_of(**shop.weights)))[0].problem


def random_choice(problem, seed):
    """An order that respects the precedences, and a machine for each operation."""
    random, options, graph = np.random.default_rng(seed), problem.options, problem.predecessors
    key = random.random(problem.size)
    for operation in range(problem.size):
        key[operation] += key[graph.other[graph.first[operation] : graph.first[operation + 1]]].max(initial=0)
    return np.argsort(key), options.machine[random.integers(options.first[:-1], options.first[1:])]
