"""One level of the beam: every kept plan takes in each job of its pool, and the best results are kept.

A plan of the beam is stored as its last moves, with the state in which its earlier ones left the machines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...blocking.cost_estimate import charge, cost_ahead
from ...blocking.greedy_insertion import list_open_gaps
from ...blocking.insertion import label_insertions, splice
from ...blocking.moves import MoveModel, Order, Records, assign, copy_order, operation_of, record
from ...blocking.timing import BLENDS, makespan, recent_start, settle, time_moves
from ...problem import NONE, Floats, Ints, Problem
from ...runtime.compiled import loop, signed, step
from ...runtime.rng import RngState, below

NODE = record(integers="length settled parent jobs signature", floats="banked value")
"""`settled` of the plan's `length` moves are not passed on. `jobs` is a hash of the jobs in it, and `banked`
the part of its `value` that no further insertion changes."""

_STARTS_SHARE = 0.5
"""The front is this much the mean start of the last moves, and for the rest the machines' mean finish."""
_MIX = 0x2545F4914F6CDD1D


class Plans(NamedTuple):
    """A row per plan."""

    nodes: Records
    order: Order
    option: Order
    machines: Ints
    """By plan and machine: when it is free, its family and its occupant."""
    pool: Ints


class Level(NamedTuple):
    """What is the same for all plans of a level."""

    prospects: Records
    least_charge: Floats
    pool_size: int
    newcomer: int
    """The job that joins the pool, or NONE."""
    open_jobs: int
    most_moves: int
    last_moves: int
    ending: float
    """From 0, while many jobs are to come, to 1 at the last level."""
    backlog_slope: float
    pin_price: float
    has_sums: bool


class BestCandidates(NamedTuple):
    """One thread's share of the next level: a heap of its rows, the worst on top."""

    heap: Ints
    filled: Ints
    seen: NDArray[np.int64]
    order: Order
    trial: Order
    rng: RngState


@step
def _unpack(problem: Problem, model: MoveModel, level: Level, plans: Plans, row: int, order: Order) -> int:
    """Load a plan, settle its early moves and write the others into `order`; returns their number."""
    node = plans.nodes[row]
    for number, machine in enumerate(model.machines):
        state = plans.machines[row, number]
        machine.base_free, machine.base_family, machine.occupant = state[0], state[1], state[2]
        if machine.occupant != NONE:
            following = model.moves[machine.occupant + 1]
            following.arrival, following.source = machine.base_free, number
    whole = plans.order[row, : node.length]
    for position, entry in enumerate(whole):
        assign(model, operation_of(entry), plans.option[row, position])
    node.settled = recent_start(model, whole, level.open_jobs, level.most_moves)
    settle(model, whole[: node.settled])
    if level.has_sums:
        node.banked += charge(problem, model, whole[: node.settled], level.pin_price)
    copy_order(whole[node.settled :], order)
    return int(node.length - node.settled)


@step
def _front(model: MoveModel, level: Level, order: Order) -> float:
    """How far a timed plan has come."""
    finish, starts, last = 0.0, 0, order[max(0, len(order) - level.last_moves) :]
    for machine in model.machines:
        finish += machine.weight * machine.free
    for entry in last:
        starts += model.moves[operation_of(entry)].start
    return finish + _STARTS_SHARE * (starts / len(last) - finish) if len(last) else finish


@step
def _reach(model: MoveModel, level: Level, front: float) -> float:
    """The front, which gives way to the makespan as the jobs run out."""
    return front + level.ending * (makespan(model) - front) if level.ending > 0 else front


@step
def _signature(model: MoveModel, jobs: int) -> int:
    """A hash that tells plans apart, whatever the order in which their jobs were put in."""
    for machine in model.machines[:-1]:
        jobs = (jobs ^ (jobs >> 29) ^ machine.free) * _MIX
    return jobs | 1


@step
def _offer(nodes: Records, best: BestCandidates, value: float) -> int:
    """Take a row for a plan of this value: the next empty one, or that of the worst plan."""
    heap, place = best.heap, best.filled[0]
    if place < len(heap):
        row, best.filled[0] = heap[place], place + 1
        while place > 0 and nodes[heap[(place - 1) >> 1]].value < value:
            heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    else:
        row, place = heap[0], 0
        while 2 * place + 1 < len(heap):
            child = 2 * place + 1
            child += child + 1 < len(heap) and nodes[heap[child + 1]].value > nodes[heap[child]].value
            if nodes[heap[child]].value <= value:
                break
            heap[place], place = heap[child], child
    heap[place], nodes[row].value = row, value
    return int(row)


@step
def _threshold(nodes: Records, best: BestCandidates) -> float:
    """The value that a plan must beat to be kept."""
    return np.inf if best.filled[0] < len(best.heap) else float(nodes[best.heap[0]].value)


@step
def _pack(model: MoveModel, level: Level, order: Order, pool: Ints, job: int, plans: Plans, row: int) -> None:
    plans.nodes[row].length, count = len(order), 0
    for position, entry in enumerate(order):
        plans.order[row, position], plans.option[row, position] = (
            entry,
            model.moves[operation_of(entry)].option,
        )
    for number, machine in enumerate(model.machines):
        state = plans.machines[row, number]
        state[0], state[1], state[2] = machine.base_free, machine.base_family, machine.occupant
    for other in pool:
        if other != job:
            plans.pool[row, count], count = other, count + 1
    plans.pool[row, count] = level.newcomer


@step
def _weigh(
    problem: Problem, model: MoveModel, level: Level, order: Order, pool: Ints, job: int
) -> tuple[float, float]:
    """What the job adds to a timed plan's `banked` value, and the rest of the plan's value."""
    front, advance = _front(model, level, order), level.prospects[job].advance
    banked = -(problem.weights.makespan + level.backlog_slope) * advance - level.least_charge[job]
    rest = problem.weights.makespan * _reach(model, level, front)
    if level.has_sums:
        rest += charge(problem, model, order, level.pin_price) + level.backlog_slope * front
        rest += cost_ahead(level.prospects, pool, front, job)
    return banked, rest


@loop
def expand(
    problem: Problem,
    model: MoveModel,
    level: Level,
    plans: Plans,
    rows: Ints,
    best: BestCandidates,
    children: Plans,
) -> None:
    """Offer `best` the children of the plans at `rows`.

    Where only the makespan counts, an insertion is given up once its estimate is too high to be kept.
    """
    for row in rows:
        order = best.order[: _unpack(problem, model, level, plans, row, best.order)]
        node, pool = plans.nodes[row], plans.pool[row, : level.pool_size]
        time_moves(model, order)
        prices = list_open_gaps(model, order, below(best.rng, BLENDS + 1))
        reach = _reach(model, level, _front(model, level, order))
        for job in pool:
            limit = np.inf
            if not level.has_sums and level.ending == 0:
                limit = (_threshold(children.nodes, best) - node.banked) / problem.weights.makespan
                limit += level.prospects[job].advance - reach
            first, stop = label_insertions(model, prices, job, (signed(0), len(order)), limit)
            for label in range(first, stop):
                if model.labels[label].cost >= limit:
                    continue
                trial = best.trial[: splice(model, order, job, label, best.trial)]
                if not time_moves(model, trial):
                    continue
                banked, rest = _weigh(problem, model, level, trial, pool, job)
                if node.banked + banked + rest >= _threshold(children.nodes, best):
                    continue
                jobs = node.jobs + (job * _MIX ^ job * _MIX >> 31) * _MIX
                signature = _signature(model, jobs)
                if best.seen[(signature >> 24) & (len(best.seen) - 1)] != signature:
                    best.seen[(signature >> 24) & (len(best.seen) - 1)] = signature
                    kept = _offer(children.nodes, best, node.banked + banked + rest)
                    child = children.nodes[kept]
                    child.parent, child.jobs, child.signature = row, jobs, signature
                    child.banked = node.banked + banked
                    _pack(model, level, trial, pool, job, children, kept)
