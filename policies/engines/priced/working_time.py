"""A clock that runs only as far as the shop's machines are open, so that a night is no part of a window."""

from typing import NamedTuple

import numpy as np

from ...constraints.calendars import closed_before, spans_of
from ...constraints.resources import places_taken
from ...problem import ANY_NUMBER, NEVER, Floats, Ints, Problem, side_of
from .pools import ResourceSets, resource_time

_LEAST_PACE = 0.01
"""The clock never quite stops, so that each of its readings is one instant."""


class WorkingTime(NamedTuple):
    """The clock's `readings` at some `ticks`. Between those it runs evenly."""

    ticks: Floats
    readings: Floats

    def at(self, ticks: Ints | Floats | float) -> Floats:
        """The readings at some ticks."""
        return np.asarray(np.interp(ticks, self.ticks, self.readings))

    def when(self, readings: Ints | Floats | float) -> Floats:
        """The ticks of some readings."""
        return np.asarray(np.interp(readings, self.readings, self.ticks))


def _staffing(problem: Problem, sets: ResourceSets, ticks: Ints) -> Floats:
    """Between each two ticks, the share of the work that finds its resources at their usual strength."""
    rules, rows = side_of(problem).resources, sets.holds.row - len(problem.machines.free)
    present = [
        1 - np.diff(closed_before(rules.breaks[first:stop], ticks)) / np.diff(ticks)
        for first, stop in rules.break_rows
    ]
    strength = sets.members @ np.array(present)
    demand = np.bincount(rows, minlength=len(strength)) / len(rows) * (np.diff(sets.holds.first) > 0).mean()
    return np.asarray(1 - demand @ (1 - strength / np.maximum(strength.max(axis=1, keepdims=True), 1e-9)))


def working_time(problem: Problem, load: Floats, sets: ResourceSets | None = None) -> WorkingTime:
    """The mean of the machines' open time, weighted by their `load`, as far as resources are there."""
    breaks, rows = problem.machines.breaks, problem.machines.break_rows
    others = side_of(problem).resources.breaks if sets and len(sets.members) else breaks[:0]
    ticks = np.unique(np.concatenate(([0], np.maximum(np.append(breaks, others), 0))))
    closed = np.zeros(len(ticks))
    calendars, calendar = np.unique(rows, axis=0, return_inverse=True)
    for (first, stop), share in zip(calendars, np.bincount(calendar.ravel(), load / load.sum()), strict=True):
        closed += share * closed_before(breaks[first:stop], ticks)
    if sets and len(others) and len(ticks) > 1:
        closed = ticks - np.append(0, np.cumsum(np.diff(ticks - closed) * _staffing(problem, sets, ticks)))
    readings = ticks - (1 - _LEAST_PACE) * (closed - closed[0])
    return WorkingTime(np.append(ticks, ticks[-1] + float(NEVER)), np.append(readings, readings[-1] + NEVER))


def open_time(problem: Problem, sets: ResourceSets, edges: Floats) -> Floats:
    """By machine, and then by set of resources, how much work it can do between each two `edges`."""
    ticks = edges.astype(np.int64)
    lengths = np.tile(np.diff(edges), (len(problem.machines.free), 1))
    for machine, row in enumerate(lengths):
        for spans in filter(len, spans_of(problem, machine)):
            row -= np.diff(closed_before(spans, ticks))
    lengths = np.maximum(lengths, 0)
    if problem.side is None:
        return lengths
    time, places = (
        resource_time(problem.side.resources, edges),
        places_taken(problem, np.arange(len(lengths))),
    )
    lengths[places == ANY_NUMBER] *= problem.size
    lengths[places >= 0] *= time[places[places >= 0]] / np.diff(edges)
    return np.concatenate((lengths, sets.members @ time)) if len(sets.members) else lengths
