"""Sets of time, as ordered rows of start and end that lie apart."""

from collections.abc import Iterable

import numpy as np

from ...policies.constraints.calendars import united
from ...policies.problem import Ints
from ...policies.problem_builder import table

NO_SPANS = table([], 2)


def round_up(time: int, tick: int) -> int:
    """The first multiple of `tick` from `time` on."""
    return -(-time // tick) * tick


def merged(spans: Iterable[tuple[int, int]]) -> Ints:
    """The union of any spans."""
    rows: list[list[int]] = []
    for start, end in sorted(spans):
        if rows and start <= rows[-1][1]:
            rows[-1][1] = max(rows[-1][1], end)
        elif start < end:
            rows.append([start, end])
    return table(rows, 2)


def union(first: Ints, second: Ints) -> Ints:
    """The time that lies in either."""
    if not len(first) or not len(second) or first is second:
        return first if len(first) else second
    return united(np.concatenate((first, second)))


def overlap(spans: Ints, start: int, end: int) -> int:
    """How much of the time from `start` to `end` lies in the spans."""
    if not len(spans) or start >= end or spans[-1, 1] <= start:
        return 0
    within = np.minimum(np.maximum(spans, start), end)
    return int((within[:, 1] - within[:, 0]).sum())
