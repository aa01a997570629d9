"""From the network's odds, by job and window, to an order."""

from functools import partial

import numpy as np

from ..compiled import loop
from ..engines.engine import Budget
from ..problem import Floats, Ints
from .inputs import WINDOWS, rates_of, window_edges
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


def _window_keys(line: Line) -> Floats:
    """By job and window, its key if it is given that window. Within one, the steeper cost comes first."""
    rank = np.argsort(np.argsort(-rates_of(line, window_edges(line)), axis=0), axis=0)
    return np.arange(WINDOWS) + rank / len(line)


def greedy(line: Line, odds: Floats) -> Ints:
    """Each job in its likeliest window."""
    return order_by(line, _window_keys(line)[np.arange(len(line)), odds.argmax(axis=1)])


def by_mean(line: Line, odds: Floats) -> Ints:
    """The jobs by their mean window, which is the order that fine-tuning improves."""
    return order_by(line, odds @ np.arange(WINDOWS))


def sampled(line: Line, odds: Floats, count: int, budget: Budget) -> Ints:
    """The best of the `greedy` order and `count` more, in which each job draws its window."""
    random, keys, below = np.random.default_rng(budget.seed), _window_keys(line), odds[:, :-1].cumsum(axis=1)
    best, rows = greedy(line, odds), np.arange(len(line))
    for _ in range(count):
        if not budget.left():
            break
        window = np.count_nonzero(below < random.random((len(line), 1)), axis=1)
        best = min(best, order_by(line, keys[rows, window]), key=partial(total, line))
    return best
