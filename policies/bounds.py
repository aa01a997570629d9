"""What no plan can beat. Breaks, downtime and setups only add time, so the bounds leave them out."""

import heapq

import numpy as np

from .compiled import kernel
from .objectives import cost
from .problem import NONE, UNCROWDED, Graph, Ints, Plan, Problem, shortest_durations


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


def tails(problem: Problem, duration: Ints) -> Ints:
    """The least time from each operation's end to its job's completion."""
    operations = problem.operations
    return _longest_paths(problem.successors, operations.tail, duration, operations.lag, False)


def preemptive_bound(head: Ints, duration: Ints, tail: Ints) -> int:
    """The makespan of one machine that may interrupt work, always running the longest tail (Jackson)."""
    arrivals = sorted(zip(head.tolist(), duration.tolist(), tail.tolist(), strict=True), reverse=True)
    waiting: list[tuple[int, int]] = []
    time = bound = 0
    while arrivals or waiting:
        if not waiting:
            time = max(time, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= time:
            _, work, after = arrivals.pop()
            heapq.heappush(waiting, (-after, work))
        priority, work = heapq.heappop(waiting)
        done = min(work, arrivals[-1][0] - time) if arrivals else work
        time += done
        if done < work:
            heapq.heappush(waiting, (priority, work - done))
        else:
            bound = max(bound, time - priority)
    return bound


def _resource_bound(problem: Problem, head: Ints, duration: Ints, tail: Ints) -> int:
    """The best bound on the makespan from one machine's own work, or from all machines sharing all work."""
    options = problem.options
    only = np.where(np.diff(options.first) == 1, options.machine[options.first[:-1]], NONE)
    bound = int(head.min() - (-duration.sum() // len(np.unique(options.machine))) + tail.min())
    for machine in np.unique(only[only != NONE]):
        own = only == machine
        bound = max(bound, preemptive_bound(head[own], duration[own], tail[own]))
    return bound


def lower_bound(problem: Problem) -> float:
    """A cost that no plan goes below."""
    duration = shortest_durations(problem)
    head, tail = heads(problem, duration), tails(problem, duration)
    job, jobs = problem.operations.job, problem.jobs
    firsts = np.flatnonzero(np.diff(job, prepend=NONE))
    serial = np.minimum.reduceat(head, firsts) + np.add.reduceat(duration, firsts)
    free = jobs.free.copy()
    free[job[firsts]] = np.maximum(free[job[firsts]], serial * jobs.exclusive[job[firsts]])
    weights = problem.weights._replace(stability=0.0)
    unhindered = problem._replace(jobs=jobs._replace(free=free), weights=weights, crowding=UNCROWDED)
    machine = problem.options.machine[problem.options.first[:-1]]
    ideal = Plan(np.arange(problem.size), machine, np.zeros_like(head), head, head, head + duration)
    bound = cost(unhindered, ideal)
    if weights.makespan:
        longest = max(int(free.max()), int((head + duration + tail).max()))
        bound += weights.makespan * max(0, _resource_bound(problem, head, duration, tail) - longest)
    return bound
