"""Fitting work between a machine's breaks and downtime.

Breaks and downtime are rows of start and end, ordered and apart, in any one unit of time.
"""

from .compiled import loop, step
from .problem import Ints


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
