"""When machines and resources are closed, stopped, busy or free, in a form that is cheap to ask often."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property, reduce
from itertools import accumulate
from operator import sub

import numpy as np

from ...policies.constraints.calendars import united
from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER
from ..shop.resources import capacity_steps
from ..shop.shop import Shop
from ..shop.spans import NO_SPANS, union
from .timetable import Timetable


class Timeline:
    """Spans that are in order and do not overlap."""

    def __init__(self, spans: Ints) -> None:
        self.spans, (self._starts, self._ends) = spans, spans.T.tolist()
        self._sums: list[int] = [0, *accumulate(map(sub, self._ends, self._starts))]

    def _before(self, time: int) -> int:
        begun = bisect_right(self._starts, time)
        return self._sums[begun] - max(0, self._ends[begun - 1] - time) if begun else 0

    def within(self, start: int, end: int) -> int:
        """How much of the time from `start` to `end` lies in the spans."""
        return self._before(end) - self._before(start) if self._starts and start < end else 0

    def outside(self, start: int, end: int) -> int:
        """The rest of that time."""
        return max(0, end - start) - self.within(start, end)


def at_least(rows: Ints, level: int) -> Ints:
    """When the amounts come to the `level`, which is above 0. The `rows` are of start, end and amount."""
    edges = rows[:, :2].T.ravel()
    order = np.argsort(edges, kind="stable")
    edges, sums = edges[order], np.cumsum(np.concatenate((rows[:, 2], -rows[:, 2]))[order])
    spans: Ints = np.column_stack((edges[:-1], edges[1:]))[(sums[:-1] >= level) & (edges[:-1] < edges[1:])]
    return spans


def with_amount(spans: Ints, amount: int = 1) -> Ints:
    """The spans as rows of start, end and amount."""
    return np.column_stack((spans, np.full(len(spans), amount)))


def _any_of(*parts: Ints) -> Timeline:
    """The parts' own spans may overlap too."""
    return Timeline(united(np.concatenate(parts)))


def capacity_rows(shop: Shop, resource: str) -> Ints:
    """Rows of start, end and capacity, whatever the resource's calendar."""
    starts, amounts = zip(*capacity_steps(shop, resource), strict=True)
    return np.column_stack((starts, [*starts[1:], FOREVER], amounts))


class MachineTime:
    """A machine, for work that also stops over the breaks of some resources."""

    def __init__(self, timetable: Timetable, machine: str, resources: Iterable[str]) -> None:
        self._timetable, self._machine, layout = timetable, machine, timetable.shop.layout
        self.closed = Timeline(reduce(union, map(layout.resource_breaks, resources), layout.breaks(machine)))
        stops = timetable.shop.stops(machine).all
        self.stopped = _any_of(self.closed.spans, stops) if len(stops) else self.closed
        """Closed or down."""

    def down(self, start: int, end: int) -> int:
        """The open time that it loses to stops."""
        return self.stopped.within(start, end) - self.closed.within(start, end)

    @cached_property
    def _times(self) -> Ints:
        return self._timetable.times_on(self._machine)

    @cached_property
    def not_working(self) -> Timeline:
        """Closed, down or being set up."""
        setups = self._times[self._times[:, 0] < self._times[:, 1], :2]
        return _any_of(self.stopped.spans, setups) if len(setups) else self.stopped

    @cached_property
    def taken(self) -> Timeline:
        """Closed, down or with no place free."""
        places = self._timetable.shop.layout.capacities.get(self._machine, 1)
        work = self._times[:, ::2]
        return _any_of(self.stopped.spans, work if places == 1 else at_least(with_amount(work), places))


class PoolTime:
    """The resources that can meet a need for so much."""

    def __init__(self, timetable: Timetable, need: str, amount: int) -> None:
        shop = timetable.shop
        members = shop.layout.pools.get(need, [need])
        self.name = members[0] if len(members) == 1 else need
        breaks = np.concatenate([NO_SPANS, *map(shop.layout.resource_breaks, members)])
        self.closed = Timeline(at_least(with_amount(breaks), len(members)))
        self.free = Timeline(at_least(np.concatenate([_free(timetable, name) for name in members]), amount))


def _free(timetable: Timetable, resource: str) -> Ints:
    """Rows of start, end and how much of the resource is at hand and not held."""
    shop, held = timetable.shop, timetable.uses(resource)
    rows = capacity_rows(shop, resource)
    closed = with_amount(shop.layout.resource_breaks(resource), -int(rows[:, 2].max()))
    rows = np.concatenate((rows, closed, held[:, :3] * [1, 1, -1]))
    edges, places = np.unique(rows[:, :2].T.ravel(), return_inverse=True)
    steps = np.zeros(len(edges), np.int64)
    np.add.at(steps, places, np.concatenate((rows[:, 2], -rows[:, 2])))
    return np.column_stack((edges[:-1], edges[1:], np.maximum(0, np.cumsum(steps)[:-1])))
