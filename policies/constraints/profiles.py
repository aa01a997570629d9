"""How much of each resource is free over time: a step function that work is taken from and given back to.

Invariants: a resource's times rise from 0, neighbouring steps differ, and the last has room for anything.
"""

from typing import NamedTuple

import numpy as np

from ..problem import Ints, Steps, offsets
from ..runtime.compiled import loop, step, unsigned


class Profiles(NamedTuple):
    """The steps of resource `r` are at `first[r]:stop[r]`, with room to grow behind them."""

    first: Ints
    stop: Ints
    time: Ints
    free: Ints


def new_profiles(steps: Steps, uses: Ints) -> Profiles:
    """With room for so many `uses` of each resource. They are yet to be filled."""
    first = offsets(np.diff(steps.first) + 2 * uses)
    return Profiles(first, first[:-1].copy(), np.empty(first[-1], np.int64), np.empty(first[-1], np.int64))


@loop
def fill(profiles: Profiles, steps: Steps) -> None:
    """Go back to the given steps."""
    for resource in range(len(profiles.stop)):
        row = profiles.first[resource]
        for source in range(steps.first[resource], steps.first[resource + 1]):
            profiles.time[row], profiles.free[row] = steps.time[source], steps.amount[source]
            row += 1
        profiles.stop[resource] = row


@step
def _row_at(profiles: Profiles, resource: int, time: int) -> int:
    """The step that holds at a time. Most work goes near the end, so the search begins there."""
    first, high, stride = profiles.first[resource], profiles.stop[resource] - 1, 1
    low = high
    while low > first and profiles.time[unsigned(low)] > time:
        high, low, stride = low - 1, max(first, low - stride), stride + (stride + 2) // 4
    while low < high:
        middle = (low + high + 1) >> 1
        if profiles.time[unsigned(middle)] <= time:
            low = middle
        else:
            high = middle - 1
    return int(low)


@step
def first_room(profiles: Profiles, resource: int, amount: int, since: int, until: int, length: int) -> int:
    """`since` if the amount is free up to `until`; else the next time from which it is free for `length`."""
    row, last = _row_at(profiles, resource, since), profiles.stop[resource] - 1
    while row < last and profiles.time[unsigned(row)] < until:
        row += 1
        if profiles.free[unsigned(row - 1)] < amount:
            since = profiles.time[unsigned(row)]
            until = since + length
    return since


@step
def _split(profiles: Profiles, resource: int, row: int, time: int) -> int:
    """The step that begins at a time, which lies within the step `row`."""
    if profiles.time[row] == time:
        return row
    for later in range(profiles.stop[resource], row, -1):
        target, source = unsigned(later), unsigned(later - 1)
        profiles.time[target], profiles.free[target] = profiles.time[source], profiles.free[source]
    profiles.time[row + 1] = time
    profiles.stop[resource] += 1
    return row + 1


@step
def _join(profiles: Profiles, resource: int, row: int) -> None:
    """Drop a step that is as high as the one before it."""
    if row > profiles.first[resource] and profiles.free[row - 1] == profiles.free[row]:
        profiles.stop[resource] -= 1
        for later in range(row, profiles.stop[resource]):
            target, source = unsigned(later), unsigned(later + 1)
            profiles.time[target], profiles.free[target] = profiles.time[source], profiles.free[source]


@step
def take(profiles: Profiles, resource: int, amount: int, since: int, until: int) -> None:
    """Take the amount for a span that is not empty. A negative one gives it back."""
    first = row = _split(profiles, resource, _row_at(profiles, resource, since), since)
    while row + 1 < profiles.stop[resource] and profiles.time[unsigned(row + 1)] <= until:
        row += 1
    stop = _split(profiles, resource, row, until)
    for row in range(first, stop):
        profiles.free[unsigned(row)] -= amount
    _join(profiles, resource, stop)
    _join(profiles, resource, first)


def less(steps: Steps, owner: Ints, time: Ints, amount: Ints) -> Steps:
    """The steps, with each `amount` taken from its `owner` from its `time` on."""
    count = len(steps.first) - 1
    rise = np.diff(steps.amount, prepend=0)
    rise[steps.first[:-1]] = steps.amount[steps.first[:-1]]
    owner = np.concatenate((np.repeat(np.arange(count), np.diff(steps.first)), owner))
    time, rise = np.concatenate((steps.time, np.maximum(time, 0))), np.concatenate((rise, -amount))
    order = np.lexsort((time, owner))
    owner, time, level = owner[order], time[order], np.cumsum(rise[order])
    level -= np.append(0, level)[np.searchsorted(owner, owner)]
    is_last = (np.diff(owner, append=count) != 0) | (np.diff(time, append=0) != 0)
    owner, time, level = owner[is_last], time[is_last], level[is_last]
    differs = (np.diff(owner, prepend=-1) != 0) | (np.diff(level, prepend=0) != 0)
    return Steps(offsets(np.bincount(owner[differs], minlength=count)), time[differs], level[differs])


def is_within(before: Steps, after: Steps) -> bool:
    """Whether what is left `after` some use is nowhere below 0, or below a deficit from `before`."""
    short = np.flatnonzero(after.amount < 0)
    for row, owner in zip(short, np.searchsorted(after.first, short, side="right") - 1, strict=True):
        own = slice(*before.first[owner : owner + 2])
        first, stop = np.searchsorted(before.time[own], [after.time[row] + 1, after.time[row + 1]])
        if (before.amount[own][first - 1 : stop] != after.amount[row]).any():
            return False
    return True
