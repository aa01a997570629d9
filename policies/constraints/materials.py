"""An operation takes its material at its start, and may leave no stock below zero, then or later."""

from collections import Counter, defaultdict

import numpy as np

from ..problem import NONE, Ints, Mask, Materials, Plan, Problem, Steps, side_of, with_side
from ..runtime.compiled import kernel, step
from . import profiles
from .constraint import Checks, Constraint
from .precedence import arcs


@step
def ready_time(rules: Materials, stock: Ints, operation: int) -> int:
    """From when there is enough for the operation, if `stock` is what is left of `rules.stock`."""
    ready, steps = 0, rules.stock
    for material, amount in rules.consumes[operation]:
        if material != NONE:
            row = steps.first[material + 1] - 1
            while row > steps.first[material] and stock[row - 1] >= amount:
                row -= 1
            ready = max(ready, steps.time[row])
    return int(ready)


@step
def consume(rules: Materials, stock: Ints, operation: int, start: int, times: int) -> None:
    """Take the operation's material, or with `times` -1 give it back.

    Stock only falls within a step, so all that counts is how much is left at its end.
    """
    for material, amount in rules.consumes[operation]:
        if material != NONE:
            for row in range(rules.stock.first[material + 1] - 1, rules.stock.first[material] - 1, -1):
                stock[row] -= times * amount
                if rules.stock.time[row] <= start:
                    break


@kernel
def _peg(rules: Materials, order: Ints, never: int, before: Ints, first: Ints) -> tuple[Ints, Ints]:
    stock, ready = rules.stock.amount.copy(), np.zeros(len(order), np.int64)
    lacked = np.full(len(order), NONE)
    for operation in order:
        for other in before[first[operation] : first[operation + 1]]:
            ready[operation] = max(ready[operation], ready[other])
        if ready[operation] < never:
            ready[operation] = max(ready[operation], ready_time(rules, stock, operation))
            if ready[operation] < never:
                consume(rules, stock, operation, ready[operation], 1)
                continue
            for column, (material, amount) in enumerate(rules.consumes[operation]):
                if material != NONE and stock[rules.stock.first[material + 1] - 2] < amount:
                    lacked[operation] = column
    return ready, lacked


def pegged(problem: Problem, order: Ints) -> tuple[Ints, Ints]:
    """Give the operations their material in an order that respects the precedences.

    Returns from when each has its own and its predecessors theirs, and the row of any that it lacks.
    """
    side, graph = side_of(problem), problem.predecessors
    return _peg(side.materials, order, side.resources.never, graph.other, graph.first)


def short_jobs(problem: Problem, order: Ints) -> Mask:
    """If each job in turn gets all of its material or none: those that get none, or wait for such a job."""
    rules, job = side_of(problem).materials, problem.operations.job
    taker, column = np.nonzero(rules.consumes[:, :, 0] != NONE)
    material, amount = rules.consumes[taker, column].T
    left = rules.stock.amount[rules.stock.first[1:] - 2]
    is_scarce = (np.bincount(material, amount, len(left)) > left)[material]
    wanted, awaited = defaultdict[int, Counter[int]](Counter), defaultdict[int, list[int]](list)
    for owner, name, quantity in np.column_stack((job[taker], material, amount))[is_scarce].tolist():
        wanted[owner][name] += quantity
    links = job[np.column_stack(arcs(problem))]
    for other, owner in links[links[:, 0] != links[:, 1]].tolist():
        awaited[owner].append(other)
    short, stock = set[int](), left.tolist()
    for owner in dict.fromkeys(job[order].tolist()):
        amounts = wanted[owner].items() if owner in wanted else ()
        if short.intersection(awaited.get(owner, ())) or any(need > stock[name] for name, need in amounts):
            short.add(owner)
            continue
        for name, need in amounts:
            stock[name] -= need
    return np.isin(np.arange(len(problem.jobs.due)), list(short))


def is_consumed(problem: Problem) -> bool:
    """Whether any operation takes material."""
    return problem.side is not None and bool((problem.side.materials.consumes[:, :1, 0] != NONE).any())


def _left_by(rules: Materials, plan: Plan, placed: Mask) -> Steps:
    taker, column = np.nonzero((rules.consumes[:, :, 0] != NONE) & placed[:, None])
    material, amount = rules.consumes[taker, column].T
    return profiles.less(rules.stock, material, plan.start[taker], amount)


def by_delivery(stock: Steps) -> Steps:
    """Only the steps at which a stock rises, each with what is left of it before the next."""
    is_first = np.zeros(len(stock.time), np.bool_)
    is_first[stock.first[:-1]] = True
    rows = np.flatnonzero(is_first | (np.diff(stock.amount, prepend=0) > 0))
    amount = np.minimum.reduceat(stock.amount, rows) if len(rows) else stock.amount
    return Steps(np.searchsorted(rows, stock.first), stock.time[rows], amount)


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    if is_consumed(problem):
        rules = side_of(problem).materials
        left = _left_by(rules, plan, np.ones(problem.size, np.bool_))
        yield "a material runs out", profiles.is_within(rules.stock, left)


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    if not is_consumed(problem):
        return problem
    rules = side_of(problem).materials
    return with_side(problem, materials=rules._replace(stock=by_delivery(_left_by(rules, plan, placed))))


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    if problem.side is None:
        return part
    rules = problem.side.materials
    return with_side(part, materials=rules._replace(consumes=rules.consumes[kept]))


CONSTRAINT = Constraint(
    lambda problem: {"materials": is_consumed(problem)}, _checks, after_placing=_after_placing, cut=_cut
)
