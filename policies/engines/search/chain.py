"""A plan as one linear order, changed in place, re-timed from the first change, and restored if refused.

Any order that respects the precedences is feasible, so this serves every feature and objective.
Invariant between moves: `start`, `end` and `charge` are those of `order` and `option`.
"""

import copy
from typing import NamedTuple

import numpy as np

from ...compiled import loop, step, unsigned
from ...objectives import job_cost, operation_cost, pin_price
from ...problem import NEVER, NONE, Floats, Ints, Mask, Plan, Problem, owners
from ...slots import Front, new_front, next_slot, ready_time
from .network import Nodes

ANY = -1
"""As an option: take the machine on which the operation ends first."""


class Slots(NamedTuple):
    """By operation. `charge` is its part of the cost, with what it adds to its job's."""

    option: Ints
    machine: Nodes
    start: Ints
    end: Ints
    charge: Floats


class Chain(NamedTuple):
    """A move writes `trial_order` and `trial.option`; `trial` equals `slots` outside of a move."""

    order: Nodes
    position: Ints
    slots: Slots
    trial_order: Nodes
    trial: Slots
    front: Front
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


def chain_of(problem: Problem, plan: Plan, polish: float) -> Chain:
    """The chain of a plan, not yet timed."""
    size, operations, weights = problem.size, problem.operations, problem.weights
    option = np.flatnonzero(problem.options.machine == plan.machine[owners(problem.options.first)])
    slots = Slots(option, plan.machine.astype(np.uint32), plan.start.copy(), plan.end.copy(), np.zeros(size))
    own_terms = weights.start_delay or weights.end_delay or weights.setup_time or weights.stability
    return Chain(
        order=plan.order.astype(np.uint32),
        position=np.argsort(plan.order),
        slots=slots,
        trial_order=plan.order.astype(np.uint32),
        trial=copy.deepcopy(slots),
        front=new_front(problem),
        completion=problem.jobs.free.copy(),
        closes=(np.diff(problem.successors.first) == 0) | (operations.tail > 0),
        job_first=np.searchsorted(operations.job, np.arange(len(problem.jobs.due) + 1)),
        marked=np.zeros(size, np.bool_),
        spare=np.zeros(size, np.uint32),
        pin_price=pin_price(problem),
        polish=polish,
        per_operation=bool(own_terms or problem.crowding.price or (operations.pin != NONE).any()),
    )


@step
def _pass(
    problem: Problem, chain: Chain, operation: int, job: int, machine: int, start: int, end: int
) -> None:
    front = chain.front
    front.machine_free[machine] = end
    front.job_free[job] = max(front.job_free[job], end)
    if len(problem.machines.setups) and end > start:
        front.machine_family[machine] = problem.operations.family[operation]


@step
def _rewind(problem: Problem, chain: Chain, first: int) -> None:
    """Put the front just before position `first`."""
    front, slots, operations = chain.front, chain.slots, problem.operations
    for machine in range(len(front.machine_free)):
        front.machine_free[machine] = problem.machines.free[machine]
        front.machine_family[machine] = problem.machines.family[machine]
    for job in range(len(front.job_free)):
        front.job_free[job] = chain.completion[job] = problem.jobs.free[job]
    for operation in chain.order[:first]:
        job, end = unsigned(operations.job[operation]), slots.end[operation]
        _pass(problem, chain, operation, job, slots.machine[operation], slots.start[operation], end)
        if chain.closes[operation]:
            chain.completion[job] = max(chain.completion[job], end + operations.tail[operation])


@step
def _quickest_option(problem: Problem, front: Front, operation: int, ready: int) -> int:
    options, best, best_score = problem.options, 0, NEVER
    for option in range(options.first[operation], options.first[operation + 1]):
        duration = options.duration[option]
        setup, _, _, end = next_slot(problem, front, operation, options.machine[option], duration, ready)
        if end + duration + setup < best_score:
            best, best_score = option, end + duration + setup
    return best


@step
def _time(problem: Problem, chain: Chain, operation: int) -> None:
    """Give the operation its trial slot and charge, and move the front past it."""
    trial, operations = chain.trial, problem.operations
    job, ready = (
        unsigned(operations.job[operation]),
        ready_time(problem, operation, trial.end, chain.front.job_free),
    )
    if trial.option[operation] == ANY:
        trial.option[operation] = _quickest_option(problem, chain.front, operation, ready)
    option = unsigned(trial.option[operation])
    machine, duration = unsigned(problem.options.machine[option]), problem.options.duration[option]
    setup, _, start, end = next_slot(problem, chain.front, operation, machine, duration, ready)
    _pass(problem, chain, operation, job, machine, start, end)
    charge = chain.polish * end
    if chain.per_operation:
        charge += operation_cost(problem, operation, machine, duration, setup, start, end)
        if operations.pin[operation] != NONE:
            charge += chain.pin_price * (start - operations.pin[operation])
    if chain.closes[operation] and end + operations.tail[operation] > chain.completion[job]:
        charge -= job_cost(problem, job, chain.completion[job])
        chain.completion[job] = end + operations.tail[operation]
        charge += job_cost(problem, job, chain.completion[job])
    trial.machine[operation], trial.start[operation], trial.end[operation] = machine, start, end
    trial.charge[operation] = charge


@loop
def retime(problem: Problem, chain: Chain, first: int, last: int, allowed: float) -> tuple[float, int]:
    """Time the trial, which differs between positions `first` and `last`.

    Returns the change in charges, and how far it came. It gives up, with an infinite change, where the
    change is above `allowed` and no operation has gained for a while.
    """
    _rewind(problem, chain, first)
    change, gained, patience = 0.0, last, len(chain.front.machine_free)
    for position in range(first, len(chain.order)):
        operation = chain.trial_order[position]
        _time(problem, chain, operation)
        change += chain.trial.charge[operation] - chain.slots.charge[operation]
        gained = max(gained, position * (chain.trial.end[operation] < chain.slots.end[operation]))
        if position - gained > patience and change > allowed:
            return np.inf, position + 1
    return change, len(chain.order)


@step
def _copy(source: Slots, target: Slots, operation: int) -> None:
    target.option[operation], target.machine[operation] = source.option[operation], source.machine[operation]
    target.start[operation], target.end[operation] = source.start[operation], source.end[operation]
    target.charge[operation] = source.charge[operation]


@step
def refuse(chain: Chain, first: int, stop: int) -> None:
    """Take back the trial between two positions."""
    for position in range(first, stop):
        operation = chain.trial_order[position] = chain.order[position]
        _copy(chain.slots, chain.trial, operation)


@step
def accept(chain: Chain, first: int) -> None:
    """Keep a trial that was timed to its end, and sort the order by start again."""
    order, start = chain.order, chain.slots.start
    lowest = first
    for position in range(first, len(order)):
        operation, place = chain.trial_order[position], position
        _copy(chain.trial, chain.slots, operation)
        while place > 0 and start[order[place - 1]] > start[operation]:
            order[place] = order[place - 1]
            place -= 1
        order[place], lowest = operation, min(lowest, place)
    for position in range(lowest, len(order)):
        chain.trial_order[position], chain.position[order[position]] = order[position], position
