"""A window as one list of operations, timed by the whole placement rule. It serves every constraint.

The list has the settled operations and then the window's. A job's operations are settled or listed up to its
`following` one, and the rest costs what the prices say. An operation pays for the time of its machine and
its resources: nothing at the window's beginning, and the full price at its end.

Invariant between moves: the partial plan has the list up to `cursor`, and `trial` equals `slots`.
An operation keeps its resources until a move takes hold of it. One that is outside ends
NEVER, and has no charge.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import side_placement
from ...objectives import job_cost, operation_cost
from ...placement import PartialPlan, earliest, hold, job_free_from, place, ready_time, stand_of, take_back
from ...problem import NEVER, NONE, Ints, Mask, Problem
from ...runtime.compiled import loop, step
from .prices import EARLINESS, Prices, interpolated
from .window import Boundary, Records, reading

ANY = -1
"""As an option: take the machine on which the operation ends first."""
SLOT = np.dtype(
    [*[(name, np.int64) for name in ("option", "machine", "setup", "start", "end")], ("charge", np.float64)]
)
JOB = np.dtype([("following", np.int64), ("charge", np.float64)])
COUNTS = np.dtype(
    [
        *[(name, np.int64) for name in ("settled", "listed", "cursor", "first", "last", "trial", "jobs")],
        *[(name, np.float64) for name in ("change", "total")],
    ]
)
"""Positions in the list. A trial has `trial` operations, differs from `first` to `last`, and has saved so
many `jobs`. Then come its change in cost, and that of all moves."""

_THRIFT = 0.1
"""The share of its price that time costs even at the window's beginning."""
_PATIENCE = 12
"""A trial that costs too much is given up once so many operations in a row have not gained."""


class ListWindow(NamedTuple):
    """One thread's list."""

    order: Ints
    trial_order: Ints
    slots: Records
    trial: Records
    jobs: Records
    saved_jobs: Records
    saved_numbers: Ints
    counts: Records
    state: PartialPlan
    end: Ints
    """By operation that is in the partial plan; NONE for the others."""
    stands: Ints
    """By position, how its machine and job stood before."""
    is_chain: Mask
    """By job."""


@step
def _ramp(boundary: Boundary, time: float) -> float:
    return _THRIFT + (1 - _THRIFT) * max(0.0, 1 - (boundary.end - time) / boundary.length)


@step
def full_price(
    prices: Prices, boundary: Boundary, operation: int, machine: int, setup: int, duration: int
) -> float:
    """What the time of the operation's machine and resources costs at the window's end."""
    holds, total = prices.holds, boundary.price[machine] * (setup + duration)
    for index in range(holds.first[operation], holds.first[operation + 1]):
        total += (
            boundary.price[holds.row[index]]
            * holds.amount[index]
            * (setup if holds.in_setup[index] else duration)
        )
    return float(total)


@step
def _charge(problem: Problem, prices: Prices, boundary: Boundary, operation: int, slot: Any) -> None:
    setup, duration, holds = slot.setup, problem.options.duration[slot.option], prices.holds
    start = reading(boundary, slot.start)
    taken = setup + max(duration, reading(boundary, slot.end) - start)
    slot.charge = boundary.price[slot.machine] * taken * _ramp(boundary, start - setup + taken / 2)
    for index in range(holds.first[operation], holds.first[operation + 1]):
        length, middle = (
            (setup, start - setup / 2) if holds.in_setup[index] else (duration, start + duration / 2)
        )
        slot.charge += (
            boundary.price[holds.row[index]] * holds.amount[index] * length * _ramp(boundary, middle)
        )
    if boundary.per_operation:
        slot.charge += operation_cost(problem, operation, slot.machine, duration, setup, slot.start, slot.end)
        if problem.operations.pin[operation] != NONE:
            slot.charge += boundary.pin_price * (slot.start - problem.operations.pin[operation])


@step
def writable_job(window: ListWindow, job: int) -> Any:
    """A job's record, which a refusal will restore."""
    counts = window.counts[0]
    window.saved_jobs[counts.jobs], window.saved_numbers[counts.jobs] = window.jobs[job], job
    counts.jobs += 1
    return window.jobs[job]


@step
def charge_job(problem: Problem, prices: Prices, boundary: Boundary, window: ListWindow, job: int) -> None:
    """Value a job by its completion, or by its next operation and the time at which that could start."""
    record, padding, free = writable_job(window, job), prices.padding, job_free_from(window.state, job)
    if record.following == prices.job_first[job + 1]:
        charge = job_cost(problem, job, free) + EARLINESS * padding.slope * reading(boundary, free)
    else:
        ready = reading(boundary, free + problem.operations.lag[record.following]) + padding.wait / 2
        point = (max(boundary.end, ready) - prices.origin) / prices.spacing
        charge = interpolated(prices.to_go[record.following], point)
    window.counts[0].change += charge - record.charge
    record.charge = charge


@step
def _put(problem: Problem, window: ListWindow, operation: int) -> None:
    """Have the partial plan go on with the operation, in its trial slot."""
    slot, counts = window.trial[operation], window.counts[0]
    for index, value in enumerate(stand_of(problem, window.state, operation, slot.machine)):
        window.stands[counts.cursor, index] = value
    place(problem, window.state, operation, slot.machine, slot.start, slot.end)
    window.end[operation], counts.cursor = slot.end, counts.cursor + 1


@loop
def seek(problem: Problem, window: ListWindow, order: Ints, position: int) -> None:
    """Bring the partial plan, which has the beginning of an order, to just before a position."""
    counts = window.counts[0]
    while counts.cursor < position:
        _put(problem, window, order[counts.cursor])
    while counts.cursor > position:
        counts.cursor -= 1
        operation, stand = order[counts.cursor], window.stands[counts.cursor]
        slot, before = window.trial[operation], (stand[0], stand[1], stand[2])
        take_back(problem, window.state, operation, slot.machine, slot.start, slot.end, before)
        window.end[operation] = NONE


@step
def _may_go(problem: Problem, window: ListWindow, operation: int) -> bool:
    graph = problem.predecessors
    for arc in range(graph.first[operation], graph.first[operation + 1]):
        if window.end[graph.other[arc]] == NONE:
            return False
    return True


@step
def _time(problem: Problem, window: ListWindow, operation: int) -> None:
    """Give the operation its trial slot as the next one, and place it."""
    slot, options, state = window.trial[operation], problem.options, window.state
    first, stop = slot.option, slot.option + 1
    if slot.option == ANY:
        first, stop = options.first[operation], options.first[operation + 1]
    ready, least = ready_time(problem, state, operation, window.end), 2 * NEVER
    for option in range(first, stop):
        machine, duration = options.machine[option], options.duration[option]
        setup, _, start, end = earliest(problem, state, operation, machine, duration, ready)
        if end + duration + setup < least:
            least, slot.setup = end + duration + setup, setup
            slot.option, slot.machine, slot.start, slot.end = option, machine, start, end
            hold(state, operation)
    _put(problem, window, operation)


@step
def retime(problem: Problem, prices: Prices, boundary: Boundary, window: ListWindow, allowed: float) -> bool:
    """Time the trial; return whether it keeps the precedences, and its change in cost is `allowed`."""
    counts = window.counts[0]
    gained = counts.last
    for position in range(counts.first, counts.trial):
        operation = window.trial_order[position]
        slot, old, job = window.trial[operation], window.slots[operation], problem.operations.job[operation]
        if not _may_go(problem, window, operation):
            return False
        _time(problem, window, operation)
        _charge(problem, prices, boundary, operation, slot)
        counts.change += slot.charge - old.charge
        if operation + 1 == window.jobs[job].following or not window.is_chain[job]:
            charge_job(problem, prices, boundary, window, job)
        gained = max(gained, position * (slot.end < old.end))
        if position - gained > _PATIENCE and counts.change > allowed:
            return False
    return bool(counts.change <= allowed)


@step
def refuse(problem: Problem, window: ListWindow) -> None:
    """Take the trial back."""
    counts = window.counts[0]
    seek(problem, window, window.trial_order, min(counts.cursor, counts.first))
    for position in range(counts.first, max(counts.trial, counts.listed)):
        for operation in (window.trial_order[position], window.order[position]):
            window.trial[operation] = window.slots[operation]
            side_placement.restore(window.state.side, operation)
        window.trial_order[position] = window.order[position]
    for index in range(counts.jobs - 1, -1, -1):
        window.jobs[window.saved_numbers[index]] = window.saved_jobs[index]


@step
def accept(problem: Problem, window: ListWindow) -> None:
    """Keep a trial that was timed to its end, and sort what it changed by start."""
    counts, order = window.counts[0], window.order
    seek(problem, window, window.trial_order, counts.first)
    for position in range(counts.first, counts.listed):
        window.slots[order[position]] = window.trial[order[position]]
    for position in range(counts.first, counts.trial):
        operation, index = window.trial_order[position], position
        window.slots[operation] = window.trial[operation]
        side_placement.save(window.state.side, operation)
        while index > counts.first and window.slots[order[index - 1]].start > window.slots[operation].start:
            order[index], index = order[index - 1], index - 1
        order[index] = operation
    for position in range(counts.first, max(counts.trial, counts.listed)):
        window.trial_order[position] = order[position]
    counts.listed, counts.total = counts.trial, counts.total + counts.change


@loop
def recharge(problem: Problem, prices: Prices, boundary: Boundary, window: ListWindow) -> None:
    """Work out the charges of a new window, whose list and times are right."""
    counts = window.counts[0]
    seek(problem, window, window.order, counts.listed)
    for operation in window.order[counts.settled : counts.listed]:
        _charge(problem, prices, boundary, operation, window.slots[operation])
        window.trial[operation] = window.slots[operation]
    for job in range(len(window.jobs)):
        charge_job(problem, prices, boundary, window, job)
