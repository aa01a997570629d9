"""A clock that runs only as far as the shop's machines are open, so that a night is no part of a window."""

from typing import NamedTuple

import numpy as np

from ...constraints.calendars import closed_before, spans_of
from ...problem import NEVER, Floats, Ints, Problem

_LEAST_PACE = 0.01
"""The clock never quite stops, so that each of its readings is one instant."""


class WorkingTime(NamedTuple):
    """The clock's `readings` at some `ticks`. Between those it runs evenly."""

    ticks: Floats
    readings: Floats

    def at(self, ticks: Ints | Floats | float) -> Floats:
        """The readings at some ticks."""
        return np.asarray(np.interp(ticks, self.ticks, self.readings))

    def when(self, readings: Floats | float) -> Floats:
        """The ticks of some readings."""
        return np.asarray(np.interp(readings, self.readings, self.ticks))


def working_time(problem: Problem, load: Floats) -> WorkingTime:
    """The mean of the machines' open time, each weighted by its `load`."""
    breaks, rows = problem.machines.breaks, problem.machines.break_rows
    ticks = np.unique(np.concatenate(([0], np.maximum(breaks.ravel(), 0))))
    closed = np.zeros(len(ticks))
    calendars, calendar = np.unique(rows, axis=0, return_inverse=True)
    for (first, stop), share in zip(calendars, np.bincount(calendar.ravel(), load / load.sum()), strict=True):
        closed += share * closed_before(breaks[first:stop], ticks)
    readings = ticks - (1 - _LEAST_PACE) * (closed - closed[0])
    return WorkingTime(np.append(ticks, ticks[-1] + float(NEVER)), np.append(readings, readings[-1] + NEVER))


def open_time(problem: Problem, edges: Floats) -> Floats:
    """By machine, how long it can work between each two `edges`."""
    ticks = edges.astype(np.int64)
    lengths = np.tile(np.diff(edges), (len(problem.machines.free), 1))
    for machine, row in enumerate(lengths):
        for spans in filter(len, spans_of(problem, machine)):
            row -= np.diff(closed_before(spans, ticks))
    return np.maximum(lengths, 0)
