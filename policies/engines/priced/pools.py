"""What has a price beside the machines: sets of resources, and what each operation holds of them.

A set is a pool, or all the pools that overlap. Every need whose pool lies within a set counts against that
set's capacity, which is Hall's condition. So no need has to choose a resource, and no price swings with that.
"""

from typing import NamedTuple

import numpy as np

from ...constraints.calendars import closed_before
from ...problem import AMOUNT, IN_SETUP, NONE, POOL, Floats, Ints, Mask, Problem, Resources, offsets, owners


class Holds(NamedTuple):
    """Those of operation `i` are at `first[i]:first[i + 1]`. Sets have the rows behind the machines."""

    first: Ints
    row: Ints
    amount: Floats
    in_setup: Ints


class ResourceSets(NamedTuple):
    """By set and resource, whether it is a member; and what the operations hold."""

    members: Mask
    holds: Holds


def _with_unions(pools: Mask) -> Mask:
    """The distinct pools, and the union of each group of them that overlap."""
    unions = pools
    while not np.array_equal(grown := ((unions @ pools.T) @ pools), unions):
        unions = grown
    return np.unique(np.concatenate((pools, unions)), axis=0)


def resource_sets(problem: Problem) -> ResourceSets:
    """Those that the problem's operations need."""
    needs = np.zeros((problem.size, 0, 3), np.int64) if problem.side is None else problem.side.resources.needs
    holder, column = np.nonzero(needs[:, :, POOL] != NONE)
    used, pool = np.unique(needs[holder, column, POOL], return_inverse=True)
    pools = np.zeros((0, 0), np.bool_)
    if problem.side is not None and len(used):
        rules = problem.side.resources
        pools = np.zeros((len(rules.pools.first) - 1, len(rules.free.first) - 1), np.bool_)
        pools[owners(rules.pools.first), rules.pools.other] = True
        members = _with_unions(pools := pools[used])
    else:
        members = pools
    need, row = np.nonzero(~(pools @ ~members.T)[pool])
    cells = needs[holder[need], column[need]]
    first = offsets(np.bincount(holder[need], minlength=problem.size))
    holds = Holds(
        first,
        len(problem.machines.free) + row,
        cells[:, AMOUNT].astype(np.float64),
        cells[:, IN_SETUP].copy(),
    )
    return ResourceSets(members, holds)


def resource_time(rules: Resources, edges: Floats) -> Floats:
    """By resource, about how much time its free capacity has between each two `edges`."""
    ticks, free, lengths = edges.astype(np.int64), rules.free, np.maximum(np.diff(edges), 1e-9)
    time = np.zeros((len(free.first) - 1, len(lengths)))
    for resource, row in enumerate(time):
        own = slice(*free.first[resource : resource + 2])
        times, amounts = (
            free.time[own],
            np.where(free.time[own] < rules.never, np.maximum(free.amount[own], 0), 0),
        )
        offered = np.interp(
            edges, times, np.append(0, np.cumsum(amounts[:-1] * np.diff(times).astype(np.float64)))
        )
        closed = np.diff(closed_before(rules.breaks[slice(*rules.break_rows[resource])], ticks))
        row[:] = np.diff(offered) * np.maximum(0, 1 - closed / lengths)
    return time
