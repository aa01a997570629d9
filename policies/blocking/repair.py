"""From any earlier plan of a blocking shop to a feasible one.

Jobs that were wholly planned keep their machines and sequences, as far as those hold no deadlock. Others go
back in near their old time, and new ones among the last to enter.
"""

import numpy as np

from ..engines.engine import Budget
from ..objectives import missed_pins
from ..problem import NEVER, NONE, Ints, Mask, Plan, Problem, owners
from .annealing import anneal
from .chains import ends_job
from .escape import escape
from .filling import appended, put
from .ordering import order_of, plan_of, tracked
from .passes import time_moves
from .track import Order, Track, assign_machines, track_of

_MOST_REPLACED = 32
"""Putting a job back near its old time costs a pass over the whole plan, so only so many get that."""
_PIN_SEARCH_STEPS, _PIN_SEARCH_MOVES = 2_000, 400_000


def _planned_jobs(problem: Problem, machine: Ints, start: Ints) -> Mask:
    owner, known = owners(problem.options.first), np.zeros(problem.size, np.bool_)
    known[owner[problem.options.machine == machine[owner]]] = True
    missing = problem.operations.job[~known | (start >= NEVER)]
    return ~np.isin(np.arange(len(problem.jobs.due)), missing)


def _kept_order(problem: Problem, track: Track, kept: Mask, start: Ints) -> Order:
    """The order of the `kept` jobs. Those that would be stuck are struck from `kept`, the earliest first."""
    job, held = problem.operations.job, problem.blocking.held != NONE
    lingers = (track.moves["duration"][:-1] > 0) | (~ends_job(problem) & (np.roll(start, -1) > start))
    sequence = np.lexsort((lingers, start))
    for attempt in range(_MOST_REPLACED):
        order, stuck = order_of(track, sequence[kept[job[sequence]]])
        if not stuck.any():
            if time_moves(track, order):
                return order
            break
        waiting = np.ones(problem.size, np.bool_)
        waiting[order >> 1] = False
        first = job[sequence[(waiting & stuck[job])[sequence]][0]]
        kept[~held if attempt == _MOST_REPLACED // 2 else first] = False
    kept[:] = False
    return np.zeros(0, np.uint32)


def _with_jobs(track: Track, order: Order, jobs: Ints, since: Ints) -> Order | None:
    """The order with each job put in from its time on; None where a job that holds a machine finds no way."""
    room = np.concatenate((order, np.zeros(len(track.moves) - len(order), np.uint32)))
    length, spare = len(order), room.copy()
    for job in jobs.tolist():
        if (length := put(track, room, length, job, int(since[job]), spare)) == NONE:
            return None
    return room[:length]


def _with_held_jobs(problem: Problem, machine: Ints, start: Ints) -> tuple[Track, Order, Mask]:
    """An order that has all jobs that hold a machine, and as many planned ones as can stay."""
    track, held = track_of(problem), problem.blocking.held != NONE
    planned, since = _planned_jobs(problem, machine, start), start[track.job_first[:-1]]
    for kept in (planned.copy(), planned & held):
        assign_machines(track, problem, machine)
        order = _kept_order(problem, track, kept, start)
        missing = np.flatnonzero(held & ~kept)
        if (whole := _with_jobs(track, order, missing[np.argsort(since[missing])], since)) is not None:
            return track, whole, kept | held
    return *tracked(problem, *escape(problem, machine, start)), held


def _filled(problem: Problem, machine: Ints, start: Ints, urgency: Ints) -> Plan:
    track, order, placed = _with_held_jobs(problem, machine, start)
    firsts, missing = track.job_first[:-1], np.flatnonzero(~placed)
    since, pin = start[firsts], np.minimum.reduceat(track.moves["pin"][:-1], firsts)
    missing = missing[np.lexsort((urgency[firsts[missing]], pin[missing], since[missing]))]
    replaced = min(_MOST_REPLACED, int((since[missing] < NEVER).sum()))
    whole = _with_jobs(track, order, missing[:replaced], since)
    assert whole is not None
    return plan_of(track, appended(track, whole, missing[replaced:]))


def repair(problem: Problem, machine: Ints, start: Ints, urgency: Ints) -> Plan:
    """A plan near the one given. New jobs go in by their pins, then by the `urgency` of their operations.

    A plan that misses a pin gets a short search. Raises `DeadlockError` where held jobs have no way out.
    """
    plan = _filled(problem, machine, start, urgency)
    if not missed_pins(problem, plan).any():
        return plan
    steps = max(20, min(_PIN_SEARCH_STEPS, _PIN_SEARCH_MOVES // problem.size))
    return anneal(problem, plan, steps, 1.0, Budget.of(3_600), np.random.default_rng(0))
