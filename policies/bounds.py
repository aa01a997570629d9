"""What no plan can beat. Calendars, setups and materials only add time, so the bounds leave them out."""

import math

import numpy as np

from .constraints.occupancy import in_sequence
from .constraints.precedence import within_jobs
from .constraints.resources import most_free
from .features import FIRST_FEATURES, unsupported
from .jackson_schedule import preemptive_bound
from .objectives import completions, cost
from .problem import (
    AMOUNT,
    IN_SETUP,
    NEVER,
    NO_TIME_PRICE,
    NONE,
    POOL,
    UNSTEADY,
    Graph,
    Ints,
    Plan,
    Problem,
    shortest_durations,
)
from .runtime.compiled import kernel

_SUPPORTED = FIRST_FEATURES | {"job links", "machine capacity", "materials", "own setups", "resources"}


@kernel
def _longest_paths(graph: Graph, base: Ints, duration: Ints, lag: Ints, forward: bool) -> Ints:
    length = base.copy()
    for index in range(len(base)):
        operation = index if forward else len(base) - 1 - index
        for other in graph.other[graph.first[operation] : graph.first[operation + 1]]:
            gap = lag[operation] if forward else lag[other]
            length[operation] = max(length[operation], length[other] + duration[other] + gap)
    return length


def heads(problem: Problem, duration: Ints) -> Ints:
    """Each operation's earliest start, by its job alone."""
    operations, options = problem.operations, problem.options
    machine_free = np.minimum.reduceat(problem.machines.free[options.machine], options.first[:-1])
    job_free = (problem.jobs.free * problem.jobs.exclusive)[operations.job]
    base = np.maximum(operations.ready, np.maximum(machine_free, job_free))
    return _longest_paths(problem.predecessors, base, duration, operations.lag, True)


def tails(problem: Problem, duration: Ints, *, across_jobs: bool = False) -> Ints:
    """The least time from each operation's end to the completion of its job, or of all that waits for it."""
    operations, graph = problem.operations, (problem if across_jobs else within_jobs(problem)).successors
    return _longest_paths(graph, operations.tail, duration, operations.lag, False)


def _own_work(problem: Problem) -> list[Ints]:
    """For each machine that has any, the operations that no other can do."""
    options = problem.options
    own = np.flatnonzero(
        (np.diff(options.first) == 1) & in_sequence(problem, options.machine[options.first[:-1]])
    )
    machine = options.machine[options.first[own]]
    order = np.argsort(machine, kind="stable")
    return np.split(own[order], np.flatnonzero(np.diff(machine[order])) + 1) if len(own) else []


def pool_bound(problem: Problem, head: Ints, duration: Ints, tail: Ints) -> int:
    """The best bound on the makespan from the work that one pool of resources has to share."""
    if problem.side is None or not (rules := problem.side.resources).needs.size:
        return 0
    holder, need = np.nonzero((rules.needs[:, :, POOL] != NONE) & (rules.needs[:, :, IN_SETUP] == 0))
    pool, work = (
        rules.needs[holder, need, POOL],
        rules.needs[holder, need, AMOUNT] * duration[holder].astype(float),
    )
    supply, best = most_free(rules), 0
    for one in np.unique(pool[work > 0]):
        own = holder[(pool == one) & (work > 0)]
        length = math.ceil(work[pool == one].sum() / max(1, supply[one]) - 1e-6)
        best = max(best, int(head[own].min() + length + tail[own].min()))
    return min(best, rules.never)


def _resource_bound(problem: Problem, head: Ints, duration: Ints, tail: Ints) -> int:
    """The best bound on the makespan from one machine's own work, a pool's, or all machines sharing all."""
    shared = int(head.min() - (-duration.sum() // len(np.unique(problem.options.machine))) + tail.min())
    shared *= bool(in_sequence(problem, problem.options.machine).all())
    return max(
        [
            shared,
            pool_bound(problem, head, duration, tail),
            *(preemptive_bound(head[own], duration[own], tail[own]) for own in _own_work(problem)),
        ]
    )


def _queueing_bound(problem: Problem, head: Ints, duration: Ints, tail: Ints, unhindered: Ints) -> float:
    """What waiting for the worst machine adds to the cost of jobs that would complete at `unhindered`.

    The k-th job to leave a machine does so no sooner than if the shortest went first. Waiting costs least
    when those times go to the jobs in the order in which it begins to cost them, at their lowest price.
    """
    weights, jobs, worst = problem.weights, problem.jobs, 0.0
    linear = (jobs.exponent == 1) & (jobs.spread == 0)
    terms = (
        (weights.flow_time + weights.weighted_completion * jobs.completion_weight * linear, unhindered),
        (weights.weighted_tardiness * jobs.weight * linear, np.maximum(unhindered, jobs.due)),
    )
    for own in _own_work(problem):
        firsts = np.flatnonzero(np.diff(problem.operations.job[own], prepend=NONE))
        job, after = problem.operations.job[own[firsts]], np.minimum.reduceat(tail[own], firsts)
        work, added = np.add.reduceat(duration[own], firsts), 0.0
        for price, costs_from in terms:
            if (pays := (price[job] > 0) & (costs_from[job] < NEVER)).any():
                leaves = head[own].min() + np.cumsum(np.sort(work[pays]))
                waits = np.maximum(0, leaves - np.sort((costs_from[job] - after)[pays]))
                added += price[job][pays].min() * waits.sum()
        worst = max(worst, float(added))
    return worst


def lower_bound(problem: Problem) -> float:
    """A cost that no plan goes below; 0 for a problem with a feature that the bound does not know."""
    if unsupported(problem, _SUPPORTED):
        return 0.0
    duration = shortest_durations(problem)
    head, tail = heads(problem, duration), tails(problem, duration)
    job, jobs = problem.operations.job, problem.jobs
    firsts = np.flatnonzero(np.diff(job, prepend=NONE))
    serial = np.minimum.reduceat(head, firsts) + np.add.reduceat(duration, firsts)
    free = jobs.free.copy()
    free[job[firsts]] = np.maximum(free[job[firsts]], serial * jobs.exclusive[job[firsts]])
    weights = problem.weights._replace(stability=0.0)
    unhindered = problem._replace(jobs=jobs._replace(free=free), weights=weights)
    unhindered = unhindered._replace(crowding=NO_TIME_PRICE, steadiness=UNSTEADY)
    machine = problem.options.machine[problem.options.first[:-1]]
    ideal = Plan(np.arange(problem.size), machine, np.zeros_like(head), head, head, head + duration)
    bound = cost(unhindered, ideal)
    if weights.makespan:
        longest = max(int(free.max()), int((head + duration + tail).max()))
        bound += weights.makespan * max(0, _resource_bound(problem, head, duration, tail) - longest)
    if weights.weighted_tardiness or weights.weighted_completion or weights.flow_time:
        bound += _queueing_bound(problem, head, duration, tail, completions(unhindered, ideal))
    return bound
