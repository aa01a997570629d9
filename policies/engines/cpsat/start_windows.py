"""How far in time the model must reach, and where in that time work can start."""

from typing import NamedTuple

import numpy as np

from ...constraints.calendars import fit, spans_of
from ...problem import NONE, Ints, Plan, Problem, owners

_WORST_CASE_OPTIONS = 200
"""With calendars and more options than this, the worst case is too far away to model."""


class Stretch(NamedTuple):
    """Starts from `first` to `last` that all end `span` later."""

    first: int
    last: int
    span: int
    pace: int
    """1, or 0 within a break, where only work of zero duration can start."""
    offset: int
    """The machine's working time at a start is `pace * start + offset`."""
    floor: int
    """The working time before which the setup may not begin, because of downtime."""


def working_time(breaks: Ints, time: int) -> int:
    """The time outside breaks before `time`."""
    return int(time - (np.minimum(breaks[:, 1], time) - np.minimum(breaks[:, 0], time)).sum())


def stretches(
    breaks: Ints, downtime: Ints, duration: int, pausable: bool, first: int, horizon: int
) -> list[Stretch]:
    """Every start from `first` on at which work fits and ends by `horizon`."""
    found: list[Stretch] = []
    while True:
        _, start, end = fit(breaks, downtime, first, first, 0, duration, int(pausable))
        if end > horizon:
            return found
        down = int(np.searchsorted(downtime[:, 1], start, side="right"))
        room = [horizon - end, *(downtime[down : down + 1, 0] - end)]
        edges = breaks.ravel()
        passed = int(np.searchsorted(edges, start, side="right"))
        room += [
            *(edges[passed : passed + 1] - 1 - start),
            *(breaks[breaks[:, 0] >= end, 0][: bool(duration)] - end),
        ]
        back = int(downtime[down - 1, 1]) if down else 0
        last, pace = start + int(min(room)), 1 - passed % 2
        offset = working_time(breaks, start) - pace * start
        found.append(Stretch(start, last, end - start, pace, offset, working_time(breaks, back)))
        first = last + 1


def _worst_case(problem: Problem) -> int:
    """A time by which any plan without needless waiting has ended."""
    operations, options, machines = problem.operations, problem.options, problem.machines
    setup = int(machines.setups.max(initial=0)) if (machines.setup_table != NONE).any() else 0
    setup += int(problem.own_setups.max(initial=0))
    time = int(
        max(
            operations.ready.max(),
            machines.free.max(),
            problem.jobs.free.max(),
            machines.downtime.max(initial=0),
        )
    )
    if not np.diff(machines.break_rows).any():
        return time + int(
            (np.maximum.reduceat(options.duration, options.first[:-1]) + operations.lag + setup).sum()
        )
    works = [
        (
            *spans_of(problem, machine),
            int(operations.lag[owner]),
            int(duration),
            int(operations.pausable[owner]),
        )
        for owner, machine, duration in zip(
            owners(options.first), options.machine, options.duration, strict=True
        )
    ]
    for _ in range(problem.size):
        time = max(fit(breaks, down, time, time + lag, setup, *work)[2] for breaks, down, lag, *work in works)
    return time


def latest_end(problem: Problem, start: Plan) -> tuple[int, bool]:
    """The latest end to model, and whether an optimal plan surely lies within it."""
    reach = int((start.end + problem.operations.tail).max())
    pins_hold = (start.start <= problem.operations.pin)[problem.operations.pin != NONE].all()
    if pins_hold and not problem.weights.has_sums:
        return max(reach, int(problem.jobs.free.max())), True
    if np.diff(problem.machines.break_rows).any() and len(problem.options.machine) > _WORST_CASE_OPTIONS:
        return reach + reach // 2, False
    return _worst_case(problem), True
