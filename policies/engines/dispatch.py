"""The `dispatch` engine: non-delay list scheduling. Whenever work can start, the most urgent of it does.

The rules are the classic ones, and apparent tardiness cost with setups (ATCS, of Lee, Bhaskaran and Pinedo).
Unlike there, an operation may have several machines, and takes the one on which it ends first.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..bounds import lower_bound, tails
from ..constraints import materials
from ..constraints.job_links import with_inherited_urgency
from ..features import FIRST_FEATURES, SIDE_FEATURES
from ..objectives import cost
from ..placement import (
    PartialPlan,
    earliest,
    earliest_alone,
    held_resources,
    hold,
    new_partial_plan,
    place,
    ready_time,
)
from ..problem import (
    NEVER,
    NONE,
    Floats,
    Ints,
    Mask,
    Plan,
    Problem,
    blank_plan,
    for_kernels,
    owners,
    shortest_durations,
)
from ..repair import by_urgency, repair
from ..runtime.budget import Budget
from ..runtime.compiled import loop, step
from ..side_placement import has_sequence
from ..timing import timed
from .engine import Solution

_COMPARISONS = 4_000_000
"""Bounds the work of one pass: in a larger problem, only the most urgent ready operations compete."""
_SHARED_PLACES = 16
"""So many candidates compete in full for all the machines that hold several operations."""
_QUEUEING = 2.0
"""The rest of a job is taken to need this many times its work."""


class Rule(NamedTuple):
    """A priority: `base`, less `slack_price` per tick before `latest`, less `setup_price` per tick."""

    base: Floats
    latest: Floats
    slack_price: float
    setup_price: float


class Queue(NamedTuple):
    """The operations whose predecessors are placed, and by operation how many are not."""

    ready: Ints
    blockers: Ints
    admitted: int
    """How many of `ready` compete."""


class Shortlist(NamedTuple):
    """Slots with resources are dear to find, so only one candidate for each machine competes in full."""

    begin: Ints
    """By operation, when it could begin at its last full look. The last entry is that of the last choice."""
    rank: Ints
    key: Ints
    priority: Floats
    """These three are by machine, for its best candidate so far."""


def _shortlist_for(problem: Problem) -> Shortlist | None:
    if problem.side is None:
        return None
    rank = np.zeros(len(problem.machines.free) + _SHARED_PLACES, np.int64)
    return Shortlist(np.zeros(problem.size + 1, np.int64), rank, rank.copy(), np.zeros(len(rank)))


@step
def _priority(rule: Rule, operation: int, setup: int, begin: int) -> float:
    slack = max(0.0, rule.latest[operation] - begin)
    return float(rule.base[operation] - rule.setup_price * setup - rule.slack_price * slack)


@step
def _best_option(problem: Problem, state: PartialPlan, plan: Plan, operation: int) -> None:
    """Write the operation's best slot into the plan, counting time worked twice."""
    options = problem.options
    ready, best_score = ready_time(problem, state, operation, plan.end), NEVER
    for option in range(options.first[operation], options.first[operation + 1]):
        machine, duration = options.machine[option], options.duration[option]
        setup, setup_start, start, end = earliest(problem, state, operation, machine, duration, ready)
        if end + duration + setup < best_score:
            best_score = end + duration + setup
            hold(state, operation)
            plan.machine[operation], plan.setup[operation] = machine, setup
            plan.setup_start[operation], plan.start[operation], plan.end[operation] = setup_start, start, end


@step
def _most_urgent(problem: Problem, state: PartialPlan, plan: Plan, rule: Rule, candidates: Ints) -> int:
    """The place in `candidates` of the highest priority among those that can begin first."""
    best, best_begin, best_priority = 0, NEVER, -np.inf
    for rank, operation in enumerate(candidates):
        if problem.operations.ready[operation] > best_begin:
            continue
        _best_option(problem, state, plan, operation)
        begin = max(plan.setup_start[operation], ready_time(problem, state, operation, plan.end))
        priority = _priority(rule, operation, plan.setup[operation], begin)
        if begin < best_begin or (begin == best_begin and priority > best_priority):
            best, best_begin, best_priority = rank, begin, priority
    return best


@step
def _enlist(
    shortlist: Shortlist, problem: Problem, state: PartialPlan, plan: Plan, rule: Rule, candidates: Ints
) -> int:
    """Move the first and each machine's best, by machines and jobs alone, to the front; return how many."""
    options, count = problem.options, 1
    for machine in range(len(shortlist.rank)):
        shortlist.rank[machine], shortlist.key[machine] = NONE, 2 * NEVER
    for rank in range(1, len(candidates)):
        operation = candidates[rank]
        ready = ready_time(problem, state, operation, plan.end)
        for option in range(options.first[operation], options.first[operation + 1]):
            machine = options.machine[option]
            setup, begin, _, _ = earliest_alone(
                problem, state, operation, machine, options.duration[option], ready
            )
            begin = max(begin, ready, shortlist.begin[operation], shortlist.begin[-1])
            priority = _priority(rule, operation, setup, begin)
            if not has_sequence(state.side, machine):
                machine = len(problem.machines.free) + operation % _SHARED_PLACES
            if (begin, -priority) < (shortlist.key[machine], -shortlist.priority[machine]):
                shortlist.rank[machine], shortlist.key[machine], shortlist.priority[machine] = (
                    rank,
                    begin,
                    priority,
                )
    for rank in range(1, len(candidates)):
        for listed in shortlist.rank:
            if listed == rank:
                candidates[count], candidates[rank], count = candidates[rank], candidates[count], count + 1
                break
    return count


@step
def _next(
    shortlist: Shortlist | None,
    problem: Problem,
    state: PartialPlan,
    plan: Plan,
    rule: Rule,
    candidates: Ints,
) -> int:
    """The place in `candidates` of the one to run next. A second shortlist knows when resources come free."""
    if shortlist is None:
        return _most_urgent(problem, state, plan, rule, candidates)
    for _ in range(2):
        is_long = len(candidates) > 2 * len(shortlist.rank)
        count = _enlist(shortlist, problem, state, plan, rule, candidates) if is_long else len(candidates)
        rank = _most_urgent(problem, state, plan, rule, candidates[:count])
        candidates[0], candidates[rank] = candidates[rank], candidates[0]
        for operation in candidates[:count]:
            shortlist.begin[operation] = max(
                plan.setup_start[operation], ready_time(problem, state, operation, plan.end)
            )
        since, shortlist.begin[-1] = shortlist.begin[-1], shortlist.begin[candidates[0]]
        if not is_long or shortlist.begin[-1] <= since:
            break
    return 0


@loop
def _dispatch(
    problem: Problem,
    state: PartialPlan,
    plan: Plan,
    rule: Rule,
    queue: Queue,
    sources: Ints,
    shortlist: Shortlist | None,
) -> None:
    successors, count, entered = problem.successors, 0, 0
    for position in range(len(plan.order)):
        while count < queue.admitted and entered < len(sources):
            queue.ready[count] = sources[entered]
            count, entered = count + 1, entered + 1
        rank = _next(shortlist, problem, state, plan, rule, queue.ready[: min(count, queue.admitted)])
        operation = plan.order[position] = queue.ready[rank]
        count -= 1
        queue.ready[rank] = queue.ready[count]
        _best_option(problem, state, plan, operation)
        place(problem, state, operation, plan.machine[operation], plan.start[operation], plan.end[operation])
        for successor in successors.other[successors.first[operation] : successors.first[operation + 1]]:
            queue.blockers[successor] -= 1
            if queue.blockers[successor] == 0:
                queue.ready[count] = successor
                count += 1


def with_pegged_material(problem: Problem) -> Problem:
    """The problem in which work waits for the deliveries that more urgent work leaves to it."""
    if not materials.is_consumed(problem):
        return problem
    ready = np.maximum(problem.operations.ready, materials.pegged(problem, by_urgency(problem))[0])
    return problem._replace(operations=problem.operations._replace(ready=ready))


def with_urgency(problem: Problem, waiting: Mask | None = None) -> Problem:
    """The problem in which each job is as urgent as the `waiting` work of other jobs behind it."""
    if not problem.links_jobs:
        return problem
    duration = shortest_durations(problem)
    return with_inherited_urgency(problem, duration + _QUEUEING * tails(problem, duration), waiting)


def dispatch(problem: Problem, rule: Rule) -> Plan:
    """The plan that the rule makes."""
    whole, problem = problem, with_pegged_material(problem)
    blockers = np.diff(problem.predecessors.first)
    sources = np.flatnonzero(blockers == 0)
    urgency = rule.base - rule.slack_price * np.maximum(0, rule.latest - problem.operations.ready)
    sources = sources[np.lexsort((-urgency[sources], problem.operations.ready[sources]))]
    admitted = max(32, _COMPARISONS // len(problem.options.machine))
    plan, state = blank_plan(problem.size), new_partial_plan(problem)
    queue = Queue(plan.order.copy(), blockers, admitted)
    _dispatch(for_kernels(problem), state, plan, rule, queue, sources, _shortlist_for(problem))
    if (problem.operations.pin != NONE).any():
        return repair(whole, plan.machine, plan.start, held_resources(state))
    return timed(whole, plan.order, plan.machine, held_resources(state))


def apparent_tardiness_cost(problem: Problem, look_ahead: float, setup_scale: float = 0.5) -> Rule:
    """ATC with setups: weight over duration, fading with slack and setup. The scales are in mean values."""
    operations, jobs, weights = problem.operations, with_urgency(problem).jobs, problem.weights
    duration = shortest_durations(problem)
    latest = jobs.due[operations.job] - duration - _QUEUEING * tails(problem, duration)
    if weights.end_delay:
        latest = np.minimum(latest, operations.due - duration)
    dated = latest < NEVER / 2
    latest[~dated] = latest[dated].max(initial=0) + duration.sum()
    base = np.log((jobs.weight[operations.job] + 1e-9) / (duration + 1))
    return Rule(base, latest, 1 / (look_ahead * (duration.mean() + 1)), _setup_price(problem, setup_scale))


def _setup_price(problem: Problem, scale: float) -> float:
    setups = problem.machines.setups
    return float(1 / (scale * setups[setups > 0].mean())) if setups.any() else 0.0


def _by(problem: Problem, priority: Floats) -> Rule:
    return Rule(priority, np.zeros(problem.size), 0.0, _setup_price(problem, 0.5))


def _feeding_the_bottleneck(problem: Problem, duration: Ints, tail: Ints) -> Rule:
    """Most work remaining, but first whatever brings work to the busiest machine soonest."""
    options = problem.options
    share = options.duration / np.diff(options.first)[owners(options.first)]
    there = np.zeros(problem.size, np.bool_)
    there[owners(options.first)[options.machine == np.bincount(options.machine, share).argmax()]] = True
    feeds = tails(problem, duration * there) > 0
    return _by(problem, np.log1p(tail) + 100.0 * feeds)


def rules(problem: Problem) -> Iterator[Rule]:
    """The rules that suit the problem's objective, the most promising first."""
    weights, jobs, job = problem.weights, problem.jobs, problem.operations.job
    duration = shortest_durations(problem)
    tail = tails(problem, duration)
    if weights.weighted_tardiness or weights.end_delay:
        yield from (apparent_tardiness_cost(problem, look_ahead) for look_ahead in (3.0, 1.0, 10.0))
    if weights.makespan:
        yield _by(problem, np.log1p(duration + tails(problem, duration, across_jobs=True)))
        yield _feeding_the_bottleneck(problem, duration, tail)
    if weights.has_sums:
        by_job = (
            weights.weighted_tardiness * jobs.weight + weights.weighted_completion * jobs.completion_weight
        )
        weight = by_job[job] + 1e-9
        yield _by(problem, np.log(weight / (duration + tail + 1)))
        yield _by(problem, -np.log1p(duration))


def dispatched_plans(problem: Problem, budget: Budget) -> Iterator[Plan]:
    """The plan of each suitable rule while time lasts; that of the first in any case."""
    for rule in rules(problem):
        yield dispatch(problem, rule)
        if not budget.left():
            return


def best_dispatch(problem: Problem, budget: Budget) -> Plan:
    """The best of the `dispatched_plans`."""
    return min(dispatched_plans(problem, budget), key=lambda plan: cost(problem, plan))


class Dispatch:
    """The best of a few dispatching rules."""

    supports = FIRST_FEATURES | SIDE_FEATURES | {"job links", "own setups"}

    def capacity(self, problem: Problem, seconds: float) -> int:
        return problem.size

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        if problem.blocking.blocks:
            held = (problem.blocking.held != NONE)[problem.operations.job]
            plan = repair(problem, start.machine, np.where(held, start.start, NEVER))
            return Solution(plan, "dispatch", lower_bound(problem))
        return Solution(best_dispatch(problem, budget), "dispatch", lower_bound(problem))


def _highest(priority: Ints) -> Rule:
    return Rule(priority.astype(np.float64), np.zeros(len(priority)), 0.0, 0.0)


def _remaining(problem: Problem, amount: Ints) -> Rule:
    """By the longest path of `amount` from the operation to the end of its job."""
    return _highest(amount + tails(problem, amount))


def _most_operations_remaining(problem: Problem) -> Rule:
    nothing = np.zeros(problem.size, np.int64)
    counted = problem._replace(operations=problem.operations._replace(lag=nothing, tail=nothing))
    return _remaining(counted, nothing + 1)


RULES: dict[str, Callable[[Problem], Rule]] = {
    "atc": lambda problem: apparent_tardiness_cost(problem, 3.0),
    "mor": _most_operations_remaining,
    "mwr": lambda problem: _remaining(problem, shortest_durations(problem)),
    "spt": lambda problem: _highest(-shortest_durations(problem)),
}


class ByRule(Dispatch):
    """Whenever work can start, that with the highest priority by one of `RULES` does."""

    supports = Dispatch.supports - {"blocking"}

    def __init__(self, rule: str) -> None:
        self._rule = RULES[rule]

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        return Solution(dispatch(problem, self._rule(problem)), "dispatch", lower_bound(problem))
