"""How far in time the model must reach, and where in that time work can start."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...constraints.calendars import breaks_with, calendar_owners, fit, fit_apart, spans_of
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
    back: int
    """The same in real time."""


def calendars_of(problem: Problem, operation: int, *, in_setup: bool = False) -> list[list[int]]:
    """For each need of the operation's run, or of its setup, the `calendar_owners` in its pool."""
    if problem.side is None or not (rules := problem.side.resources).needs.size:
        return []
    pools = (pool for pool, _, phase in rules.needs[operation].tolist() if pool != NONE and phase == in_setup)
    members = (rules.pools.other[slice(*rules.pools.first[pool : pool + 2])] for pool in pools)
    return [np.unique(calendar_owners(problem)[own]).tolist() for own in members]


def calendar_choices(problem: Problem, operation: int, *, in_setup: bool = False) -> list[tuple[int, ...]]:
    """Each way to give those needs a calendar each."""
    return list(product(*calendars_of(problem, operation, in_setup=in_setup)))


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
        found.append(Stretch(start, last, end - start, pace, offset, working_time(breaks, back), back))
        first = last + 1


def _has_breaks(problem: Problem) -> bool:
    return bool(
        np.diff(problem.machines.break_rows).any() or (problem.side and len(problem.side.resources.breaks))
    )


def _possible_breaks(problem: Problem, operation: int, machine: int, in_setup: bool) -> list[Ints]:
    choices = {
        frozenset(choice) - {NONE} for choice in calendar_choices(problem, operation, in_setup=in_setup)
    }
    return [breaks_with(problem, machine, choice) for choice in choices]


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
    if (side := problem.side) is not None:
        changes = np.concatenate((side.resources.free.time, side.materials.stock.time, side.transfers.done))
        time = max(time, int(changes[changes < side.resources.never].max()))
    if not _has_breaks(problem):
        return time + int(
            (np.maximum.reduceat(options.duration, options.first[:-1]) + operations.lag + setup).sum()
        )
    works = [
        (
            (setting, running, spans_of(problem, machine)[1]),
            int(operations.lag[owner]),
            (int(duration), int(operations.pausable[owner])),
        )
        for owner, machine, duration in zip(
            owners(options.first), options.machine, options.duration, strict=True
        )
        for setting, running in product(
            *(_possible_breaks(problem, owner, machine, in_setup) for in_setup in (True, False))
        )
    ]
    for _ in range(problem.size):
        time = max(fit_apart(*spans, time, time + lag, setup, *work)[2] for spans, lag, work in works)
    return time


def latest_end(problem: Problem, start: Plan) -> tuple[int, bool]:
    """The latest end to model, and whether an optimal plan surely lies within it."""
    reach = int((start.end + problem.operations.tail).max())
    pins_hold = (start.start <= problem.operations.pin)[problem.operations.pin != NONE].all()
    if pins_hold and not problem.weights.has_sums:
        return max(reach, int(problem.jobs.free.max())), True
    if _has_breaks(problem) and len(problem.options.machine) > _WORST_CASE_OPTIONS:
        return reach + reach // 2, False
    return max(_worst_case(problem), reach if problem.side else 0), True
