"""Work pauses over a machine's breaks, and keeps clear of its downtime.

Breaks and downtime are rows of start and end, ordered and apart, in any one unit of time.
"""

from collections.abc import Iterator

import numpy as np

from ..problem import Ints, Mask, Plan, Problem
from ..runtime.compiled import loop, step
from .constraint import Checks, Constraint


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
    """The latest time at which `work` can begin and be done by `end`, which is not within a break."""
    row, time = first_ending_after(breaks, end) - 1, end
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
    while True:
        setup_start = start = end = max(free, ready)
        if duration > 0:
            if setup > 0:
                start = max(finish(breaks, free, setup), ready)
            start = open_for(breaks, start, 1 if pausable else duration)
            setup_start = latest_begin(breaks, start, setup) if setup > 0 else start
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


def machine_work(problem: Problem, plan: Plan, duration: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """Each machine, its work that takes time in order, and the open time before its three instants."""
    for machine in np.unique(plan.machine).tolist():
        own = plan.order[(plan.machine[plan.order] == machine) & (duration[plan.order] > 0)]
        times = np.stack((plan.setup_start[own], plan.start[own], plan.end[own]))
        yield machine, own, times - closed_before(spans_of(problem, machine)[0], times)


def _features(problem: Problem) -> dict[str, np.bool_]:
    machines = problem.machines
    return {
        "calendars": np.diff(machines.break_rows).any(),
        "downtime": np.diff(machines.downtime_rows).any(),
    }


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    for machine, own, (_, start, end) in machine_work(problem, plan, duration):
        down = closed_before(spans_of(problem, machine)[1], np.stack((plan.setup_start[own], plan.end[own])))
        yield "an operation has a wrong duration", (end - start == duration[own]).all()
        yield "an operation runs while its machine is down", (down[0] == down[1]).all()
        whole = plan.end[own] - plan.start[own] == duration[own]
        yield "an operation is wrongly paused", (whole | (problem.operations.pausable[own] == 1)).all()


CONSTRAINT = Constraint(_features, _checks)
