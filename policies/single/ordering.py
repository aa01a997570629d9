"""From a key per job to an order."""

from functools import partial

import numpy as np

from ..compiled import loop
from ..problem import Floats, Ints, Mask
from .line import Line, total


@loop
def _skip_unreleased(line: Line, order: Ints, by_release: Ints, placed: Mask) -> None:
    """Reorder, so that the machine takes the first job that is released, and waits only where none is."""
    time, soonest = 0.0, 0
    for position in range(len(order)):
        while placed[by_release[soonest]]:
            soonest += 1
        time, chosen = max(time, line[by_release[soonest]].ready), position
        while line[order[chosen]].ready > time:
            chosen += 1
        index = order[chosen]
        for place in range(chosen, position, -1):
            order[place] = order[place - 1]
        order[position], placed[index], time = index, True, time + line[index].duration


def order_by(line: Line, keys: Floats) -> Ints:
    """The jobs by rising key: strictly, or passing over those that are not released, whichever costs less."""
    strict = np.argsort(keys)
    busy = strict.copy()
    _skip_unreleased(line, busy, np.argsort(line["ready"]), np.zeros(len(line), np.bool_))
    return min(strict, busy, key=partial(total, line))
