"""From any earlier plan of a blocking shop to a feasible one.

Jobs that were wholly planned keep their machines and sequences, as far as those hold no deadlock. Others go
back in near their old time, and new ones among the last to enter.
"""

import numpy as np

from ..constraints.occupancy import ends_job
from ..constraints.pins import missed_pins
from ..problem import NEVER, NONE, Ints, Mask, Plan, Problem, owners
from ..runtime.budget import UNHURRIED, Budget
from .deadlock_search import find_exit_order
from .greedy_insertion import appended, insert_job
from .move_order import order_of, ordered_moves, plan_of
from .moves import MoveModel, Order, assign_machines, move_model_of, operations_in
from .reinsertion_search import anneal
from .timing import time_moves

_MOST_REPLACED = 32
"""Putting a job back near its old time costs a pass over the whole plan, so only so many get that."""
_PIN_SEARCH_STEPS, _PIN_SEARCH_MOVES = 2_000, 400_000


def _planned_jobs(problem: Problem, machine: Ints, start: Ints) -> Mask:
    owner, known = owners(problem.options.first), np.zeros(problem.size, np.bool_)
    known[owner[problem.options.machine == machine[owner]]] = True
    missing = problem.operations.job[~known | (start >= NEVER)]
    return ~np.isin(np.arange(len(problem.jobs.due)), missing)


def _kept_order(problem: Problem, model: MoveModel, kept: Mask, start: Ints) -> Order:
    """The order of the `kept` jobs. Those that would be stuck are struck from `kept`, the earliest first."""
    job, held = problem.operations.job, problem.blocking.held != NONE
    lingers = (model.moves["duration"][:-1] > 0) | (~ends_job(problem) & (np.roll(start, -1) > start))
    sequence = np.lexsort((lingers, start))
    for attempt in range(_MOST_REPLACED):
        order, stuck = order_of(model, sequence[kept[job[sequence]]])
        if not stuck.any():
            if time_moves(model, order):
                return order
            break
        waiting = np.ones(problem.size, np.bool_)
        waiting[operations_in(order)] = False
        first = job[sequence[(waiting & stuck[job])[sequence]][0]]
        kept[~held if attempt == _MOST_REPLACED // 2 else first] = False
    kept[:] = False
    return np.zeros(0, np.uint32)


def _with_jobs(model: MoveModel, order: Order, jobs: Ints, since: Ints) -> Order | None:
    """The order with each job put in from its time on; None where a job that holds a machine finds no way."""
    room = np.concatenate((order, np.zeros(len(model.moves) - len(order), np.uint32)))
    length, spare = len(order), room.copy()
    for job in jobs.tolist():
        if (length := insert_job(model, room, length, job, int(since[job]), spare)) == NONE:
            return None
    return room[:length]


def _with_held_jobs(problem: Problem, machine: Ints, start: Ints) -> tuple[MoveModel, Order, Mask]:
    """An order that has all jobs that hold a machine, and as many planned ones as can stay."""
    model, held = move_model_of(problem), problem.blocking.held != NONE
    planned, since = _planned_jobs(problem, machine, start), start[model.job_first[:-1]]
    for kept in (planned.copy(), planned & held):
        assign_machines(model, problem, machine)
        order = _kept_order(problem, model, kept, start)
        missing = np.flatnonzero(held & ~kept)
        if (whole := _with_jobs(model, order, missing[np.argsort(since[missing])], since)) is not None:
            return model, whole, kept | held
    return *ordered_moves(problem, *find_exit_order(problem, machine, start)), held


def _filled(problem: Problem, machine: Ints, start: Ints, urgency: Ints) -> Plan:
    model, order, placed = _with_held_jobs(problem, machine, start)
    firsts, missing = model.job_first[:-1], np.flatnonzero(~placed)
    since, pin = start[firsts], np.minimum.reduceat(model.moves["pin"][:-1], firsts)
    missing = missing[np.lexsort((urgency[firsts[missing]], pin[missing], since[missing]))]
    replaced = min(_MOST_REPLACED, int((since[missing] < NEVER).sum()))
    whole = _with_jobs(model, order, missing[:replaced], since)
    assert whole is not None
    return plan_of(model, appended(model, whole, missing[replaced:]))


def repair(problem: Problem, machine: Ints, start: Ints, urgency: Ints) -> Plan:
    """A plan near the one given. New jobs go in by their pins, then by the `urgency` of their operations.

    A plan that misses a pin gets a short search. Raises `DeadlockError` where held jobs have no way out.
    """
    plan = _filled(problem, machine, start, urgency)
    if not missed_pins(problem, plan).any():
        return plan
    steps = max(20, min(_PIN_SEARCH_STEPS, _PIN_SEARCH_MOVES // problem.size))
    return anneal(problem, plan, steps, 1.0, Budget.of(UNHURRIED), np.random.default_rng(0))
