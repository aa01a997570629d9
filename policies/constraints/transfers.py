"""A lot moves on in transfer batches, so a step may overlap the one before it, but never runs out of pieces.

Pieces are done evenly over working time. A batch counts as done at the end of its last tick, and as needed
at the beginning of its first.
"""

import math

import numpy as np

from ..problem import NONE, Floats, Ints, Mask, Plan, Problem, Transfers, side_of, with_side
from ..runtime.compiled import loop, step
from .calendars import breaks_in, closed_before, finish, latest_begin
from .constraint import Arcs, Checks, Constraint

_MOST_BATCHES = 100
_ROUNDING = 1e-7


def batch_shares(quantity: float, batch: float) -> Floats:
    """The share of a lot that is done with each of its batches. Too many small ones are put together."""
    batch *= math.ceil(quantity / batch / _MOST_BATCHES - _ROUNDING)
    count = math.ceil(quantity / batch - _ROUNDING)
    return np.append(np.arange(1, count) * batch / quantity, 1.0)


def work_until_done(shares: Floats, duration: int) -> Ints:
    """The ticks of work by which each batch is done."""
    return np.asarray(np.ceil(shares * duration - _ROUNDING), np.int64)


def work_until_needed(shares: Floats, duration: int) -> Ints:
    """The ticks of work for which the next step can go on without each batch."""
    return np.asarray(np.floor(np.append(0, shares[:-1]) * duration + _ROUNDING), np.int64)


@loop
def fill_done(shares: Floats, done: Ints, breaks: Ints, start: int, duration: int) -> None:
    """Write when each batch is done."""
    for batch, share in enumerate(shares):
        done[batch] = finish(breaks, start, math.ceil(share * duration - _ROUNDING))


@loop
def earliest_start(shares: Floats, done: Ints, breaks: Ints, lag: int, duration: int) -> int:
    """From when the next step, which stops over `breaks`, can start and find each batch `done` in time."""
    start = done[0] + lag
    for batch in range(1, len(shares)):
        work = math.floor(shares[batch - 1] * duration + _ROUNDING)
        start = max(start, latest_begin(breaks, done[batch] + lag, work) if work else done[batch] + lag)
    return int(start)


@step
def draws_on(rules: Transfers, operation: int, before: int) -> bool:
    """Whether the operation may overlap a predecessor."""
    for lot in rules.inputs[operation]:  # noqa: SIM110
        if lot != NONE and lot == rules.output[before]:
            return True
    return False


def has_lots(problem: Problem) -> bool:
    """Whether any operation may start on a part of a lot."""
    return problem.side is not None and bool((problem.side.transfers.inputs != NONE).any())


def overlapping(problem: Problem, arcs: Arcs) -> Mask:
    """Those of these precedences over which a lot moves in batches."""
    if problem.side is None:
        return np.zeros(len(arcs[0]), np.bool_)
    lot = problem.side.transfers.output[arcs[0]]
    draws: Mask = (lot != NONE) & (problem.side.transfers.inputs[arcs[1]] == lot[:, None]).any(axis=1)
    return draws


def batches_of(rules: Transfers, lot: int) -> slice:
    """A lot's entries in `share` and `done`."""
    return slice(rules.first[lot], rules.first[lot + 1])


def done_in(problem: Problem, plan: Plan, placed: Mask) -> Ints:
    """`Transfers.done`, with the lots of the `placed` operations as the plan has them."""
    rules = side_of(problem).transfers
    done = rules.done.copy()
    for breaks, own in breaks_in(problem, plan, np.flatnonzero(placed & (rules.output != NONE))):
        closed = closed_before(breaks, breaks[:, 1])
        begin, end = (times[own] - closed_before(breaks, times[own]) for times in (plan.start, plan.end))
        for operation, first, last in zip(own, begin, end, strict=True):
            batches = batches_of(rules, rules.output[operation])
            worked = first + work_until_done(rules.share[batches], last - first)
            times = worked + np.append(0, closed)[np.searchsorted(breaks[:, 1] - closed, worked)]
            done[batches] = np.maximum(times, plan.start[operation])
    return done


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    if not has_lots(problem):
        return
    rules, done = side_of(problem).transfers, done_in(problem, plan, np.ones(problem.size, np.bool_))
    for breaks, own in breaks_in(problem, plan, np.flatnonzero((rules.inputs != NONE).any(axis=1))):
        for operation, column in np.argwhere(rules.inputs[own] != NONE) if len(own) else ():
            taker, batches = own[operation], batches_of(rules, rules.inputs[own[operation], column])
            times = np.append(plan.start[taker], done[batches] + problem.operations.lag[taker])
            worked = times - closed_before(breaks, times)
            allowed = work_until_needed(rules.share[batches], duration[taker])
            is_fed = np.where(allowed > 0, worked[1:] - worked[0] <= allowed, times[1:] <= times[0])
            yield "an operation runs out of pieces", is_fed.all()


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    if not has_lots(problem):
        return problem
    rules = side_of(problem).transfers
    is_awaited = np.isin(rules.output, rules.inputs[~placed])
    return with_side(problem, transfers=rules._replace(done=done_in(problem, plan, placed & is_awaited)))


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    if problem.side is None:
        return part
    rules = problem.side.transfers
    return with_side(part, transfers=rules._replace(output=rules.output[kept], inputs=rules.inputs[kept]))


CONSTRAINT = Constraint(
    lambda problem: {"transfer batches": has_lots(problem)}, _checks, after_placing=_after_placing, cut=_cut
)
