"""Work pauses over a machine's breaks, and keeps clear of its downtime.

Breaks and downtime are rows of start and end, ordered and apart, in any one unit of time.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..problem import IN_SETUP, NONE, Ints, Mask, Plan, Problem, side_of
from ..runtime.compiled import inlined, loop, step
from .constraint import Checks, Constraint

Times = tuple[int, int, int, int]
"""The length of the setup, its start, and the start and end of the work."""


class Machine(NamedTuple):
    """One machine, which is `free` after work of `family`. Its `setups` are in `unit`s of its other times."""

    breaks: Ints
    downtime: Ints
    setups: Ints
    setup_table: int
    unit: int
    free: int
    family: int


class Work(NamedTuple):
    """One operation, which its job has `ready`."""

    ready: int
    duration: int
    family: int
    own_setup: int
    pausable: int


@step
def first_ending_after(spans: Ints, time: int) -> int:
    """The first row that ends after `time`, or the number of rows."""
    low, high = 0, len(spans)
    while low < high:
        middle = (low + high) >> 1
        if spans[middle, 1] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@loop
def finish(breaks: Ints, start: int, work: int) -> int:
    """When `work` that begins at `start` is done, if it stops over breaks."""
    row, time = first_ending_after(breaks, start), start
    while work > 0 and row < len(breaks) and breaks[row, 0] < time + work:
        work -= max(0, breaks[row, 0] - time)
        time = breaks[row, 1]
        row += 1
    return time + work


@step
def latest_begin(breaks: Ints, end: int, work: int) -> int:
    """The latest time at which `work` can begin and be done by `end`."""
    row = first_ending_after(breaks, end) - 1
    time = min(end, breaks[row + 1, 0]) if row + 1 < len(breaks) else end
    while work > 0 and row >= 0 and breaks[row, 1] > time - work:
        work -= time - breaks[row, 1]
        time = breaks[row, 0]
        row -= 1
    return time - work


@step
def open_for(breaks: Ints, time: int, length: int) -> int:
    """The first moment from `time` on that is followed by `length` without a break."""
    row = first_ending_after(breaks, time)
    while row < len(breaks) and breaks[row, 0] < time + length:
        time = breaks[row, 1]
        row += 1
    return time


@loop
def fit(
    breaks: Ints, downtime: Ints, free: int, ready: int, setup: int, duration: int, pausable: int
) -> tuple[int, int, int]:
    """The earliest setup start, start and end on a machine that is `free`, for work that is `ready`.

    The setup comes just before the start, may stop over breaks, and need not wait for `ready`. Neither it
    nor the work touches downtime. Work of zero duration pays no heed to breaks.
    """
    return fit_apart(breaks, breaks, downtime, free, ready, setup, duration, pausable)


@inlined
def fit_apart(
    setup_breaks: Ints,
    breaks: Ints,
    downtime: Ints,
    free: int,
    ready: int,
    setup: int,
    duration: int,
    pausable: int,
) -> tuple[int, int, int]:
    """As `fit`, for a setup that has breaks of its own."""
    while True:
        setup_start = start = end = max(free, ready)
        if duration > 0:
            if setup > 0:
                start = max(finish(setup_breaks, free, setup), ready)
            start = open_for(breaks, start, 1 if pausable else duration)
            setup_start = latest_begin(setup_breaks, start, setup) if setup > 0 else start
            end = finish(breaks, start, duration)
        row = first_ending_after(downtime, setup_start)
        if row == len(downtime) or downtime[row, 0] >= end:
            return setup_start, start, end
        free = downtime[row, 1]


def spans_of(problem: Problem, machine: int) -> tuple[Ints, Ints]:
    """The machine's breaks and downtime."""
    machines = problem.machines
    return (
        machines.breaks[slice(*machines.break_rows[machine])],
        machines.downtime[slice(*machines.downtime_rows[machine])],
    )


def displaced(problem: Problem, machine: Ints, start: Ints) -> Mask:
    """The operations of an earlier plan that would now start during downtime of their machine."""
    machines, hit = problem.machines, np.zeros(problem.size, np.bool_)
    for number in np.flatnonzero(np.diff(machines.downtime_rows)):
        edges, own = machines.downtime[slice(*machines.downtime_rows[number])].ravel(), machine == number
        hit[own] = np.searchsorted(edges, np.maximum(start[own], 0), side="right") % 2 == 1
    return hit


def closed_before(spans: Ints, times: Ints) -> Ints:
    """How much of `spans` lies before each of `times`."""
    if not len(spans):
        return np.zeros_like(times)
    begun = np.searchsorted(spans[:, 0], times, side="right")
    total = np.concatenate(([0], np.cumsum(spans[:, 1] - spans[:, 0])))
    closed: Ints = total[begun] - np.where(begun > 0, np.maximum(0, spans[begun - 1, 1] - times), 0)
    return closed


def united(spans: Ints) -> Ints:
    """The union of rows that may overlap."""
    edges = np.sort(spans, axis=0).ravel()  # The nth end and the next start have a gap between them, or not.
    is_kept = np.ones(len(edges), np.bool_)
    is_kept[1:-1:2] = is_kept[2::2] = edges[2::2] > edges[1:-1:2]
    return edges[is_kept].reshape(-1, 2)


def breaks_with(problem: Problem, machine: int, resources: Collection[int]) -> Ints:
    """The breaks of work that holds these resources."""
    own = spans_of(problem, machine)[0]
    if not resources:
        return own
    rules = side_of(problem).resources
    return united(np.concatenate([own, *(rules.breaks[slice(*rules.break_rows[one])] for one in resources)]))


def calendar_owners(problem: Problem) -> Ints:
    """By resource, the first that has the same breaks, or NONE without any. NONE's entry is last."""
    rows = side_of(problem).resources.break_rows
    _, first, calendar = np.unique(rows[:, 1], return_index=True, return_inverse=True)
    return np.append(np.where(rows[:, 1] > rows[:, 0], first[calendar], NONE), NONE)


def breaks_in(
    problem: Problem, plan: Plan, chosen: Ints, *, in_setup: bool = False
) -> Iterator[tuple[Ints, Ints]]:
    """The `chosen` operations, in groups, each with the breaks over which its runs stop, or its setups."""
    first, stop = problem.machines.break_rows[plan.machine[chosen]].T
    group, calendars = first * (stop.max(initial=0) + 1) + stop, np.zeros((len(chosen), 0), np.int64)
    if plan.resource.size and len(side_of(problem).resources.breaks):
        is_held = side_of(problem).resources.needs[chosen, :, IN_SETUP] == in_setup
        calendars = calendar_owners(problem)[np.where(is_held, plan.resource[chosen], NONE)]
    for column in calendars.T:
        group = np.unique(group, return_inverse=True)[1] * (column.max(initial=0) + 2) + column
    for number, row in zip(*np.unique(group, return_index=True), strict=True):
        machine, resources = plan.machine[chosen[row]], set(calendars[row].tolist()) - {NONE}
        yield breaks_with(problem, machine, resources), chosen[group == number]


def time_worked(problem: Problem, plan: Plan, *, in_setup: bool = False) -> Ints:
    """By operation, the open time within its run, or within its setup."""
    times = np.stack((plan.setup_start, plan.start) if in_setup else (plan.start, plan.end))
    if len(problem.machines.breaks) or plan.resource.size:
        for breaks, own in breaks_in(problem, plan, np.arange(problem.size), in_setup=in_setup):
            times[:, own] -= closed_before(breaks, times[:, own])
    worked: Ints = times[1] - times[0]
    return worked


def _features(problem: Problem) -> dict[str, np.bool_]:
    machines = problem.machines
    return {
        "calendars": np.diff(machines.break_rows).any(),
        "downtime": np.diff(machines.downtime_rows).any(),
    }


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    is_instant = duration == 0
    yield "an operation has a wrong duration", (is_instant | (time_worked(problem, plan) == duration)).all()
    for machine in np.flatnonzero(np.diff(problem.machines.downtime_rows)).tolist():
        own = (plan.machine == machine) & ~is_instant
        down = closed_before(spans_of(problem, machine)[1], np.stack((plan.setup_start[own], plan.end[own])))
        yield "an operation runs while its machine is down", (down[0] == down[1]).all()
    is_whole = is_instant | (plan.end - plan.start == duration)
    yield "an operation is wrongly paused", (is_whole | (problem.operations.pausable == 1)).all()


CONSTRAINT = Constraint(_features, _checks)
