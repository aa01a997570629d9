"""Random problems without alternatives, as arrays."""

import numpy as np

from support.instances import policy_of
from taktd.policies.problem import NONE, Machines, Weights
from taktd.policies.problem_builder import JobBlock, OperationRow, assemble, table
from taktd.policies.repair import repair
from taktd.policies.runtime.budget import Budget
from taktd.policies.stages import Stages
from taktd.policies.validation import validate
from taktd.policies.warmup import prepare


def _problem(blocks, free):
    no_rows, no_spans = np.zeros((len(free), 2), np.int64), table([], 2)
    none, no_setups = np.zeros_like(free), no_spans.reshape(0, 2, 2)
    machines = Machines(free, none, no_rows, no_rows, none + NONE, no_spans, no_spans, no_setups)
    return assemble(blocks, machines, Weights(makespan=1.0), 0)


def _block(options, arcs, ready=0, lags=None, exclusive=1, free=0):
    rows = table(
        [OperationRow(ready, lag=lag) for lag in lags or [0] * len(options)], len(OperationRow._fields)
    )
    return JobBlock(rows, table(options, 2), table(arcs, 2), exclusive=exclusive, free=free)


def shop_of(*routes):
    """Jobs as lists of machine and duration."""
    blocks = [_block(route, [(place, place + 1) for place in range(len(route) - 1)]) for route in routes]
    return _problem(blocks, np.zeros(1 + max(machine for route in routes for machine, _ in route), np.int64))


def job_shop(jobs, machines, seed=0):
    """Each job visits each machine once."""
    random = np.random.default_rng(seed)
    routes = (
        zip(random.permutation(machines), random.integers(1, 100, machines), strict=True) for _ in range(jobs)
    )
    return shop_of(*map(list, routes))


def window(seed, jobs=4, steps=4):
    """As in a live shop: any precedences, lags, tails, ties, instant work, and busy machines and jobs."""
    random, blocks = np.random.default_rng(seed), []
    durations = [0, 1, 2, 2, 3, 5] if seed % 2 else range(1, 30)

    def sometimes(size=None):
        return random.choice(durations, size) * (random.random(size) < 0.3)

    for _ in range(jobs):
        options = np.column_stack((random.integers(4, size=steps), random.choice(durations, steps)))
        density = random.choice([0, 0.4, 1, 1])
        arcs = [(one, other) for other in range(steps) for one in range(other) if random.random() < density]
        exclusive = int(random.random() < 0.7)
        blocks.append(_block(options, arcs, sometimes(), sometimes(steps).tolist(), exclusive, sometimes()))
    problem = _problem(blocks, sometimes(4))
    return problem._replace(operations=problem.operations._replace(tail=sometimes(problem.size)))


def engine_of(problem, settings):
    """The engine of `solve` settings, such as `dd width=2`, with its kernels loaded."""
    stages = Stages.of(policy_of(*(f"solve.{one}" for one in f"engine={settings}".split())))
    prepare(problem, stages)
    return stages.engine


def solution_of(problem, settings, seconds=60):
    """The engine's solution from a repaired plan, validated."""
    solution = engine_of(problem, settings).solve(problem, repair(problem), Budget.of(seconds, thorough=True))
    validate(problem, solution.plan)
    return solution
