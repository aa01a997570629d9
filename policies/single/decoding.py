"""From the network's odds, by job and window, to an order."""

from functools import partial

import numpy as np

from ..engines.engine import Budget
from ..problem import Floats, Ints
from .inputs import WINDOWS, rates_of, window_edges
from .line import Line, total
from .ordering import order_by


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
