"""One level of the beam: every kept plan takes in each job of its pool, and the best results are kept.

A plan of the beam is stored as its last moves, with the state in which its earlier ones left the machines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiled import loop, signed, step
from ..engines.search.chance import Dice, below
from ..problem import NONE, Floats, Ints, Problem
from .filling import open_up
from .insertion import label_insertions, splice
from .outlook import charge, cost_ahead
from .passes import BLENDS, makespan, recent_start, settle, time_moves
from .track import Order, Records, Track, assign, copy_order, record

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


class Sieve(NamedTuple):
    """One thread's share of the next level: a heap of its rows, the worst on top."""

    heap: Ints
    filled: Ints
    seen: NDArray[np.int64]
    order: Order
    trial: Order
    dice: Dice


@step
def _unpack(problem: Problem, track: Track, level: Level, plans: Plans, row: int, order: Order) -> int:
    """Load a plan, settle its early moves and write the others into `order`; returns their number."""
    node = plans.nodes[row]
    for number, machine in enumerate(track.machines):
        state = plans.machines[row, number]
        machine.base_free, machine.base_family, machine.occupant = state[0], state[1], state[2]
        if machine.occupant != NONE:
            following = track.moves[machine.occupant + 1]
            following.arrival, following.source = machine.base_free, number
    whole = plans.order[row, : node.length]
    for position, entry in enumerate(whole):
        assign(track, entry >> 1, plans.option[row, position])
    node.settled = recent_start(track, whole, level.open_jobs, level.most_moves)
    settle(track, whole[: node.settled])
    if level.has_sums:
        node.banked += charge(problem, track, whole[: node.settled], level.pin_price)
    copy_order(whole[node.settled :], order)
    return int(node.length - node.settled)


@step
def _front(track: Track, level: Level, order: Order) -> float:
    """How far a timed plan has come."""
    finish, starts, last = 0.0, 0, order[max(0, len(order) - level.last_moves) :]
    for machine in track.machines:
        finish += machine.weight * machine.free
    for entry in last:
        starts += track.moves[entry >> 1].start
    return finish + _STARTS_SHARE * (starts / len(last) - finish) if len(last) else finish


@step
def _reach(track: Track, level: Level, front: float) -> float:
    """The front, which gives way to the makespan as the jobs run out."""
    return front + level.ending * (makespan(track) - front) if level.ending > 0 else front


@step
def _signature(track: Track, jobs: int) -> int:
    """A hash that tells plans apart, whatever the order in which their jobs were put in."""
    for machine in track.machines[:-1]:
        jobs = (jobs ^ (jobs >> 29) ^ machine.free) * _MIX
    return jobs | 1


@step
def _sift(nodes: Records, sieve: Sieve, value: float) -> int:
    """Take a row for a plan of this value: the next empty one, or that of the worst plan."""
    heap, place = sieve.heap, sieve.filled[0]
    if place < len(heap):
        row, sieve.filled[0] = heap[place], place + 1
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
def _bar(nodes: Records, sieve: Sieve) -> float:
    """The value that a plan must beat to be kept."""
    return np.inf if sieve.filled[0] < len(sieve.heap) else float(nodes[sieve.heap[0]].value)


@step
def _pack(track: Track, level: Level, order: Order, pool: Ints, job: int, plans: Plans, row: int) -> None:
    plans.nodes[row].length, count = len(order), 0
    for position, entry in enumerate(order):
        plans.order[row, position], plans.option[row, position] = entry, track.moves[entry >> 1].option
    for number, machine in enumerate(track.machines):
        state = plans.machines[row, number]
        state[0], state[1], state[2] = machine.base_free, machine.base_family, machine.occupant
    for other in pool:
        if other != job:
            plans.pool[row, count], count = other, count + 1
    plans.pool[row, count] = level.newcomer


@step
def _weigh(
    problem: Problem, track: Track, level: Level, order: Order, pool: Ints, job: int
) -> tuple[float, float]:
    """What the job adds to a timed plan's `banked` value, and the rest of the plan's value."""
    front, advance = _front(track, level, order), level.prospects[job].advance
    banked = -(problem.weights.makespan + level.backlog_slope) * advance - level.least_charge[job]
    rest = problem.weights.makespan * _reach(track, level, front)
    if level.has_sums:
        rest += charge(problem, track, order, level.pin_price) + level.backlog_slope * front
        rest += cost_ahead(level.prospects, pool, front, job)
    return banked, rest


@loop
def expand(
    problem: Problem, track: Track, level: Level, plans: Plans, rows: Ints, sieve: Sieve, children: Plans
) -> None:
    """Offer the sieve the children of the plans at `rows`.

    Where only the makespan counts, an insertion is given up once its estimate is too high to be kept.
    """
    for row in rows:
        order = sieve.order[: _unpack(problem, track, level, plans, row, sieve.order)]
        node, pool = plans.nodes[row], plans.pool[row, : level.pool_size]
        time_moves(track, order)
        prices = open_up(track, order, below(sieve.dice, BLENDS + 1))
        reach = _reach(track, level, _front(track, level, order))
        for job in pool:
            limit = np.inf
            if not level.has_sums and level.ending == 0:
                limit = (_bar(children.nodes, sieve) - node.banked) / problem.weights.makespan
                limit += level.prospects[job].advance - reach
            first, stop = label_insertions(track, prices, job, (signed(0), len(order)), limit)
            for label in range(first, stop):
                if track.labels[label].cost >= limit:
                    continue
                trial = sieve.trial[: splice(track, order, job, label, sieve.trial)]
                if not time_moves(track, trial):
                    continue
                banked, rest = _weigh(problem, track, level, trial, pool, job)
                if node.banked + banked + rest >= _bar(children.nodes, sieve):
                    continue
                jobs = node.jobs + (job * _MIX ^ job * _MIX >> 31) * _MIX
                signature = _signature(track, jobs)
                if sieve.seen[(signature >> 24) & (len(sieve.seen) - 1)] != signature:
                    sieve.seen[(signature >> 24) & (len(sieve.seen) - 1)] = signature
                    kept = _sift(children.nodes, sieve, node.banked + banked + rest)
                    child = children.nodes[kept]
                    child.parent, child.jobs, child.signature = row, jobs, signature
                    child.banked = node.banked + banked
                    _pack(track, level, trial, pool, job, children, kept)
