"""A lower bound on weighted tardiness, by Lagrangian relaxation of the machines' capacities.

The method is Fisher's, as Luh and Hoitomt apply it to job shops: machine time has a price, each job takes
its cheapest way alone, and subgradient steps raise the prices where jobs collide. Here time is cut into
periods and durations are rounded down to them, so that the work of a step is known beforehand.
"""

from typing import NamedTuple

import numpy as np

from .bounds import heads, lower_bound
from .features import FIRST_FEATURES, unsupported
from .objectives import cost, meets
from .problem import NEVER, Floats, Ints, Mask, Options, Plan, Problem, offsets, owners, shortest_durations
from .problem_builder import sample_problem
from .runtime.compiled import kernel

_SUPPORTED = FIRST_FEATURES | {"job links", "materials", "own setups", "resources"}
_FEWEST_STEPS, _MOST_STEPS = 60, 1_000
_PERIODS_PER_OPERATION = 2, 40
"""With fewer the rounding leaves nothing of the load, and more gain nothing."""
_MOST_CELLS = 2**24
_WORK_PER_STEP = 10_000
_DEFLECTION, _PATIENCE, _SHRINKING = 0.7, 8, 0.7


class Chains(NamedTuple):
    """The jobs that are chains with a linear cost of tardiness. Times are in periods."""

    jobs: Ints
    first: Ints
    """By job, its first operation."""
    head: Ints
    lag: Ints
    options: Options
    machine_free: Ints
    due: Floats
    """By job, the end of its last operation from which it is late."""
    least: Floats
    """By job, the tardiness that its committed work already has."""
    weight: Floats


@kernel
def _cheapest_ways(chains: Chains, spent: Floats, usage: Floats) -> float:
    """The jobs' least costs at the prices whose running sums are `spent`. `usage` gets the changes in load.

    The last period stands for all later time, which is free.
    """
    options, last, total = chains.options, spent.shape[1] - 1, 0.0
    longest = 0
    for job in chains.jobs:  # `np.diff` would take seconds to compile.
        longest = max(longest, chains.first[job + 1] - chains.first[job])
    taken, began = np.zeros((longest, last + 1), np.int32), np.zeros((longest, last + 1), np.int32)
    before, after = np.zeros(last + 1), np.zeros(last + 1)
    for job in chains.jobs:
        first, count = chains.first[job], chains.first[job + 1] - chains.first[job]
        before[:] = 0.0
        for step in range(count):
            operation = first + step
            lag = chains.lag[operation] if step else 0
            after[:] = np.inf
            for option in range(options.first[operation], options.first[operation + 1]):
                machine, duration = options.machine[option], options.duration[option]
                prices = spent[machine]
                for start in range(
                    min(last, max(chains.head[operation], chains.machine_free[machine], lag)), last + 1
                ):
                    end, ready = min(last, start + duration), last if start == last else start - lag
                    value = before[ready] + prices[end] - prices[start]
                    if value < after[end]:
                        after[end], taken[step, end], began[step, end] = value, option, start
            for end in range(1, last + 1):
                if after[end - 1] <= after[end]:
                    after[end], taken[step, end], began[step, end] = (
                        after[end - 1],
                        taken[step, end - 1],
                        began[step, end - 1],
                    )
            before, after = after, before
        best, end = np.inf, 0
        for time in range(last + 1):
            value = before[time] + chains.weight[job] * max(chains.least[job], time - chains.due[job])
            if value < best:
                best, end = value, time
        total += best
        for step in range(count - 1, -1, -1):
            option, start = taken[step, end], began[step, end]
            usage[options.machine[option], start] += 1
            usage[options.machine[option], min(last, start + options.duration[option])] -= 1
            end = last if start == last else start - chains.lag[first + step]
    return total


def _priced_jobs(problem: Problem) -> Mask:
    """Leaving any other job out only lowers the bound."""
    job, jobs, graph = problem.operations.job, problem.jobs, problem.predecessors
    follows = np.bincount(owners(graph.first), graph.other == owners(graph.first) - 1, problem.size) > 0
    branches = np.bincount(job[1:], (job[1:] == job[:-1]) & ~follows[1:], len(jobs.due)) > 0
    linear = (jobs.exponent == 1) & (jobs.spread == 0) & (jobs.weight > 0) & (jobs.due < NEVER)
    return np.asarray(linear & ~branches & (np.bincount(job, minlength=len(jobs.due)) > 0))


def _chains(problem: Problem, chosen: Mask, period: int) -> Chains:
    jobs, options = problem.jobs, problem.options
    first = offsets(np.bincount(problem.operations.job, minlength=len(jobs.due)))
    return Chains(
        np.flatnonzero(chosen),
        first,
        heads(problem, shortest_durations(problem)) // period,
        problem.operations.lag // period,
        options._replace(duration=options.duration // period),
        np.maximum(problem.machines.free, 0) // period,
        (jobs.due - problem.operations.tail[first[1:] - 1]) / period,
        np.maximum(0, jobs.free - jobs.due) / period,
        jobs.weight * problem.weights.weighted_tardiness * period,
    )


def _ascend(chains: Chains, machines: int, periods: int, steps: int, target: float) -> float:
    """The best bound of some deflected subgradient steps, whose length follows the distance to `target`."""
    prices, direction = np.zeros((machines, periods)), np.zeros((machines, periods))
    spent, best, length, stale = np.zeros((machines, periods + 1)), 0.0, 1.0, 0
    for _ in range(steps):
        usage = np.zeros_like(spent)
        np.cumsum(prices, axis=1, out=spent[:, 1:])
        value = _cheapest_ways(chains, spent, usage) - float(spent[:, -1].sum())
        best, stale = max(best, value), 0 if value > best else stale + 1
        if stale == _PATIENCE:
            length, stale = length * _SHRINKING, 0
        direction = _DEFLECTION * direction + (1 - _DEFLECTION) * (np.cumsum(usage, axis=1)[:, :-1] - 1)
        direction[(prices == 0) & (direction < 0)] = 0
        if meets(target, best) or not direction.any():
            break
        prices = np.maximum(
            0, prices + direction * length * (1 - _DEFLECTION) * (target - value) / np.square(direction).sum()
        )
    return best


def bound_for(problem: Problem, plan: Plan, work: float) -> float:
    """`lower_bound`, raised by about `work` looks at an option in a period. `plan` guides the steps."""
    plain, ceiling = lower_bound(problem), cost(problem, plan)
    if not problem.weights.weighted_tardiness or meets(ceiling, plain) or unsupported(problem, _SUPPORTED):
        return plain
    machines, horizon = len(problem.machines.free), int(plan.end.max()) + 1
    per_period = len(problem.options.machine) + problem.size + 5 * machines
    fewest, most = (
        count * horizon / max(1.0, shortest_durations(problem).mean()) for count in _PERIODS_PER_OPERATION
    )
    longest = np.bincount(problem.operations.job).max()
    periods = min(work / _FEWEST_STEPS / per_period, most, horizon, _MOST_CELLS / max(machines, longest))
    if periods < min(fewest, horizon) or not (chosen := _priced_jobs(problem)).any():
        return plain
    period = int(np.ceil(horizon / periods))
    periods = -(-horizon // period)
    rest = lower_bound(problem._replace(weights=problem.weights._replace(weighted_tardiness=0.0)))
    steps = min(_MOST_STEPS, int(work / (per_period * periods + _WORK_PER_STEP)))
    raised = rest + _ascend(_chains(problem, chosen, period), machines, periods, steps, ceiling - rest)
    return max(plain, raised * (1 - 1e-9))


def warm_bound() -> None:
    problem = sample_problem()
    _ascend(
        _chains(problem, np.ones(len(problem.jobs.due), np.bool_), 1), len(problem.machines.free), 9, 1, 1.0
    )
