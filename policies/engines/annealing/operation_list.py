"""A plan as one linear order, changed in place, re-timed from the first change, and restored if refused.

Any order that respects the precedences is feasible, so this serves every feature and objective.
Invariant between moves: `start`, `end` and `charge` are those of `order` and `option`.
"""

import copy
from typing import NamedTuple

import numpy as np

from ... import side_placement
from ...constraints.precedence import job_firsts, may_complete
from ...objectives import has_operation_costs, job_cost, operation_cost, pin_price
from ...placement import PartialPlan, earliest, hold, new_partial_plan, place, ready_time, reset
from ...problem import NEVER, NONE, Floats, Ints, Mask, Plan, Problem, owners
from ...runtime.compiled import Nodes, loop, step, unsigned

ANY = -1
"""As an option: take the machine on which the operation ends first."""


class Slots(NamedTuple):
    """By operation. `charge` is its part of the cost, with what it adds to its job's."""

    option: Ints
    machine: Nodes
    start: Ints
    end: Ints
    charge: Floats


class OperationList(NamedTuple):
    """A move writes `trial_order` and `trial.option`; `trial` equals `slots` outside of a move."""

    order: Nodes
    position: Ints
    slots: Slots
    trial_order: Nodes
    trial: Slots
    state: PartialPlan
    completion: Ints
    closes: Mask
    """Whether the operation may be the one that completes its job."""
    job_first: Ints
    marked: Mask
    spare: Nodes
    pin_price: float
    polish: float
    """The price of a tick of any operation's end: it steers where the objective itself is flat."""
    per_operation: bool
    """Whether any operation has a cost of its own."""


def operation_list_of(problem: Problem, plan: Plan, polish: float) -> OperationList:
    """The list of a plan, not yet timed."""
    size = problem.size
    option = np.flatnonzero(problem.options.machine == plan.machine[owners(problem.options.first)])
    slots = Slots(option, plan.machine.astype(np.uint32), plan.start.copy(), plan.end.copy(), np.zeros(size))
    return OperationList(
        order=plan.order.astype(np.uint32),
        position=np.argsort(plan.order),
        slots=slots,
        trial_order=plan.order.astype(np.uint32),
        trial=copy.deepcopy(slots),
        state=new_partial_plan(problem, 0, plan.resource),
        completion=problem.jobs.free.copy(),
        closes=may_complete(problem),
        job_first=job_firsts(problem),
        marked=np.zeros(size, np.bool_),
        spare=np.zeros(size, np.uint32),
        pin_price=pin_price(problem),
        polish=polish,
        per_operation=has_operation_costs(problem),
    )


@step
def _rewind(problem: Problem, sequence: OperationList, first: int) -> None:
    """Put the partial plan just before position `first`."""
    state, slots, operations = sequence.state, sequence.slots, problem.operations
    reset(problem, state)
    for job in range(len(sequence.completion)):
        sequence.completion[job] = problem.jobs.free[job]
    for operation in sequence.order[:first]:
        end = slots.end[operation]
        place(problem, state, operation, slots.machine[operation], slots.start[operation], end)
        if sequence.closes[operation]:
            job = unsigned(operations.job[operation])
            sequence.completion[job] = max(sequence.completion[job], end + operations.tail[operation])


@step
def _quickest_option(problem: Problem, state: PartialPlan, operation: int, ready: int) -> int:
    options, best, best_score = problem.options, 0, NEVER
    for option in range(options.first[operation], options.first[operation + 1]):
        duration = options.duration[option]
        setup, _, _, end = earliest(problem, state, operation, options.machine[option], duration, ready)
        if end + duration + setup < best_score:
            best, best_score = option, end + duration + setup
    return best


@step
def _time(problem: Problem, sequence: OperationList, operation: int) -> None:
    """Give the operation its trial slot and charge, and place it."""
    trial, operations = sequence.trial, problem.operations
    job, ready = (
        unsigned(operations.job[operation]),
        ready_time(problem, sequence.state, operation, trial.end),
    )
    if trial.option[operation] == ANY:
        trial.option[operation] = _quickest_option(problem, sequence.state, operation, ready)
    option = unsigned(trial.option[operation])
    machine, duration = unsigned(problem.options.machine[option]), problem.options.duration[option]
    setup, _, start, end = earliest(problem, sequence.state, operation, machine, duration, ready)
    hold(sequence.state, operation)
    place(problem, sequence.state, operation, machine, start, end)
    charge = sequence.polish * end
    if sequence.per_operation:
        charge += operation_cost(problem, operation, machine, duration, setup, start, end)
        if operations.pin[operation] != NONE:
            charge += sequence.pin_price * (start - operations.pin[operation])
    if sequence.closes[operation] and end + operations.tail[operation] > sequence.completion[job]:
        charge -= job_cost(problem, job, sequence.completion[job])
        sequence.completion[job] = end + operations.tail[operation]
        charge += job_cost(problem, job, sequence.completion[job])
    trial.machine[operation], trial.start[operation], trial.end[operation] = machine, start, end
    trial.charge[operation] = charge


@loop
def retime(
    problem: Problem, sequence: OperationList, first: int, last: int, allowed: float
) -> tuple[float, int]:
    """Time the trial, which differs between positions `first` and `last`.

    Returns the change in charges, and how far it came. It gives up, with an infinite change, where the
    change is above `allowed` and no operation has gained for a while.
    """
    _rewind(problem, sequence, first)
    change, gained, patience = 0.0, last, len(problem.machines.free)
    for position in range(first, len(sequence.order)):
        operation = sequence.trial_order[position]
        _time(problem, sequence, operation)
        change += sequence.trial.charge[operation] - sequence.slots.charge[operation]
        gained = max(gained, position * (sequence.trial.end[operation] < sequence.slots.end[operation]))
        if position - gained > patience and change > allowed:
            return np.inf, position + 1
    return change, len(sequence.order)


@step
def _copy(source: Slots, target: Slots, operation: int) -> None:
    target.option[operation], target.machine[operation] = source.option[operation], source.machine[operation]
    target.start[operation], target.end[operation] = source.start[operation], source.end[operation]
    target.charge[operation] = source.charge[operation]


@step
def refuse(sequence: OperationList, first: int, stop: int) -> None:
    """Take back the trial between two positions."""
    for position in range(first, stop):
        operation = sequence.trial_order[position] = sequence.order[position]
        _copy(sequence.slots, sequence.trial, operation)
        side_placement.restore(sequence.state.side, operation)


@step
def accept(sequence: OperationList, first: int) -> None:
    """Keep a trial that was timed to its end, and sort the order by start again."""
    order, start = sequence.order, sequence.slots.start
    lowest = first
    for position in range(first, len(order)):
        operation, index = sequence.trial_order[position], position
        _copy(sequence.trial, sequence.slots, operation)
        side_placement.save(sequence.state.side, operation)
        while index > 0 and start[order[index - 1]] > start[operation]:
            order[index] = order[index - 1]
            index -= 1
        order[index], lowest = operation, min(lowest, index)
    for position in range(lowest, len(order)):
        sequence.trial_order[position], sequence.position[order[position]] = order[position], position
