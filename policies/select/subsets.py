"""Choosing the subset of most value, where a further member adds ever less.

`guided` is the guided randomised greedy algorithm of Chen, Nath, Peng and Kuhnle, for a given size.
"""

import math
from collections.abc import Callable, Collection

import numpy as np

from ..blocking.valuation import JobSets
from ..problem import Floats, Mask, Problem

Valuation = Callable[[list[list[int]]], Floats]
"""The values of some subsets of one size."""
Strategy = Callable[[Valuation, list[int], int, np.random.Generator], list[int]]

_LEAST_GAIN = 0.01
_SWITCH = 0.372
"""The share of the randomised steps that avoid the local optimum."""


def _ranked(
    value: Valuation, chosen: list[int], members: list[int], shunned: Collection[int] = ()
) -> list[int]:
    """The members that could join `chosen`, the best first."""
    others = [one for one in members if one not in chosen]
    others = [one for one in others if one not in shunned] or others
    return [others[place] for place in np.argsort(-value([[*chosen, one] for one in others]), kind="stable")]


def greedy(value: Valuation, members: list[int], count: int, random: np.random.Generator) -> list[int]:
    """Each time, the member that adds most."""
    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(_ranked(value, chosen, members)[0])
    return chosen


def _local_optimum(value: Valuation, members: list[int], chosen: list[int]) -> list[int]:
    """Exchange one member at a time, while that gains enough."""
    while outsiders := [one for one in members if one not in chosen]:
        rivals = [[*(kept for kept in chosen if kept != out), one] for out in chosen for one in outsiders]
        *values, own = value([*rivals, chosen])
        if not max(values) > own + abs(own) * _LEAST_GAIN / len(chosen):
            break
        chosen = rivals[int(np.argmax(values))]
    return chosen


def guided(value: Valuation, members: list[int], count: int, random: np.random.Generator) -> list[int]:
    """The better of a local optimum, and of random draws among the best that at first keep away from it."""
    guide, drawn = greedy(value, members, count, random), list[int]()
    if count == 1:
        return guide
    guide = _local_optimum(value, members, guide)
    for turn in range(count):
        best = _ranked(value, drawn, members, guide if turn < math.ceil(_SWITCH * count) else ())
        drawn.append(int(random.choice(best[: count - turn])))
    return [guide, drawn][int(value([guide, drawn]).argmax())]


STRATEGIES: dict[str, Strategy] = {"greedy": greedy, "guided": guided}


def best_window(
    problem: Problem,
    sets: JobSets,
    value: Valuation,
    strategy: Strategy,
    size: int,
    random: np.random.Generator,
) -> Mask:
    """The base of `sets`, and the best of the backlog to make about `size` operations."""
    sizes, jobs = np.bincount(problem.operations.job), sets.base.copy()
    if sets.backlog:
        count = max(1, round((size - sizes[jobs].sum()) / sizes[sets.backlog].mean()))
        jobs[strategy(value, sets.backlog, min(count, len(sets.backlog)), random)] = True
    return jobs[problem.operations.job]
