"""Shops of one machine, whose jobs carry their own costs."""

from itertools import permutations

import numpy as np

from support.instances import job, layout, on
from taktd.policies.engines.single_machine.jobs import total


def one_machine(size, seed, *, exponents=True, longest=9):
    """The events of jobs that wait for machine A, a few of them for no time at all."""
    random = np.random.default_rng(seed)

    def draw(most):
        return int(random.integers(most + 1))

    jobs = [
        job(
            str(number),
            on({"A": draw(longest)}, due=draw(3 * size)),
            release=draw(2 * size) * (seed % 2),
            due=draw(4 * size),
            tardiness_weight=draw(9),
            completion_weight=draw(3),
            exponent=random.choice([0.5, 1, 1, 1.5]) if exponents else None,
        )
        for number in range(size)
    ]
    return [layout(), *jobs]


def optimum(line):
    """The least total, by trying every order."""
    return min(total(line, order) for order in np.array(list(permutations(range(len(line))))))
