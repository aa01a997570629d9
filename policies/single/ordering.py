"""From a key per job to an order."""

from functools import partial

import numpy as np

from ..compiled import loop
from ..problem import Floats, Ints
from .line import Line, total


@loop
def _skip_unreleased(line: Line, order: Ints) -> None:
    """Reorder, so that the machine takes the first job that is released, and waits only where none is."""
    time = 0.0
    for position in range(len(order)):
        chosen, other = position, position + 1
        while other < len(order) and line[order[chosen]].ready > time:
            if line[order[other]].ready < line[order[chosen]].ready:
                chosen = other
            other += 1
        index = order[chosen]
        for place in range(chosen, position, -1):
            order[place] = order[place - 1]
        order[position], time = index, max(time, line[index].ready) + line[index].duration


def order_by(line: Line, keys: Floats) -> Ints:
    """The jobs by rising key: strictly, or passing over those that are not released, whichever costs less."""
    strict = np.argsort(keys)
    busy = strict.copy()
    _skip_unreleased(line, busy)
    return min(strict, busy, key=partial(total, line))
