"""From the sequence of work on each machine to an order of moves, and from there to a plan."""

from typing import NamedTuple

import numpy as np

from ..problem import NONE, Ints, Mask, Plan, Problem
from ..runtime.compiled import loop, step
from .moves import MoveModel, Order, assign_machines, move_model_of, operation_of, operations_in, outside
from .timing import time_moves


class DeadlockError(Exception):
    """No order of moves lets these `jobs` finish: they wait for each other's machines."""

    def __init__(self, jobs: list[int]) -> None:
        super().__init__(f"{len(jobs)} jobs wait for each other's machines")
        self.jobs = jobs


class _Queues(NamedTuple):
    """Who is next, part of the way through the sequences."""

    behind: Ints
    """By operation, the next one on its machine."""
    machine_next: Ints
    job_next: Ints
    holder: Ints
    """By machine, the job on it."""
    awake: Ints
    """A stack of the operations that may have become able to move."""


@step
def _is_due(model: MoveModel, queues: _Queues, operation: int) -> bool:
    if operation == NONE:
        return False
    move = model.moves[operation]
    return bool(queues.job_next[move.job] == operation and queues.machine_next[move.machine] == operation)


@step
def _gather(model: MoveModel, queues: _Queues, operation: int, target: Order) -> int:
    """Write the moves that can now be made with this one: itself, its ring or none. Returns their number."""
    move = model.moves[operation]
    if queues.holder[move.machine] == NONE or queues.holder[move.machine] == move.job:
        target[0] = 2 * operation
        return 1
    count, member = 0, operation
    while model.swaps and count < len(target) and _is_due(model, queues, member):
        target[count], count = 2 * member + 1, count + 1
        source = model.moves[member].source
        if source == move.machine:
            target[count - 1] -= 1
            return count
        member = NONE if source == model.moves[member].machine else queues.machine_next[source]
    return 0


@loop
def _follow(model: MoveModel, queues: _Queues, count: int, order: Order) -> int:
    """Make moves while any can be made, from `count` that are awake; returns how many were made."""
    length = 0
    while count > 0:
        count -= 1
        if not _is_due(model, queues, queues.awake[count]):
            continue
        made = order[length : length + _gather(model, queues, queues.awake[count], order[length:])]
        for entry in made:
            queues.holder[model.moves[operation_of(entry)].source] = NONE
        for entry in made:
            operation, move = operation_of(entry), model.moves[operation_of(entry)]
            queues.holder[move.machine] = NONE if move.is_last else move.job
            queues.machine_next[move.machine] = queues.behind[operation]
            queues.job_next[move.job] = NONE if move.is_last else operation + 1
            queues.awake[count], queues.awake[count + 1] = queues.job_next[move.job], queues.behind[operation]
            queues.awake[count + 2], count = queues.machine_next[move.source], count + 3
        length += len(made)
    queues.holder[outside(model)] = NONE
    return length


def order_of(model: MoveModel, sequence: Ints) -> tuple[Order, Mask]:
    """The order of moves in which machines take the whole jobs of `sequence` as it lists them, and by job
    whether it is stuck. Where any is, the order stops short."""
    moves, machines = model.moves, len(model.machines)
    by_machine = sequence[np.argsort(moves["machine"][sequence], kind="stable")]
    machine = moves["machine"][by_machine].astype(np.int64)
    behind, machine_next = np.full(len(moves), NONE), np.full(machines, NONE)
    behind[by_machine] = np.where(np.diff(machine, append=NONE) == 0, np.roll(by_machine, -1), NONE)
    machine_next[machine[::-1]] = by_machine[::-1]
    jobs, holder = np.unique(moves["job"][sequence]), np.full(machines, NONE)
    job_next = np.full(len(model.job_first) - 1, NONE)
    job_next[jobs] = model.job_first[jobs]
    holder[moves["source"][job_next[jobs]]] = jobs
    awake = np.concatenate((machine_next, np.zeros(3 * len(sequence), np.int64)))
    order = np.zeros(len(sequence), np.uint32)
    length = _follow(model, _Queues(behind, machine_next, job_next, holder, awake), machines, order)
    return order[:length], job_next != NONE


def ordered_moves(problem: Problem, sequence: Ints, machine: Ints) -> tuple[MoveModel, Order]:
    """The model and the timed order of a plan, or of some of its jobs. Raises `DeadlockError`."""
    model = move_model_of(problem)
    assign_machines(model, problem, machine)
    order, stuck = order_of(model, sequence)
    if stuck.any() or not time_moves(model, order):
        raise DeadlockError(np.flatnonzero(stuck if stuck.any() else problem.blocking.held != NONE).tolist())
    return model, order


def plan_of(model: MoveModel, order: Order) -> Plan:
    """The plan of a whole order that has just been timed."""
    moves, operations = model.moves[:-1], operations_in(order)
    machine, setup, setup_start, start = (
        moves[name].astype(np.int64) for name in ("machine", "setup", "setup_start", "start")
    )
    by_start = operations[np.argsort(start[operations], kind="stable")]
    return Plan(by_start, machine, setup, setup_start, start, model.moves["arrival"][1:].copy())


def timed(problem: Problem, sequence: Ints, machine: Ints) -> Plan:
    """The earliest plan in which each machine takes its operations as `sequence` lists them."""
    return plan_of(*ordered_moves(problem, sequence.astype(np.int64), machine.astype(np.int64)))
