"""Blocking problems as arrays: random ones with every feature, and plain ones from routes."""

import numpy as np

from taktd.policies.problem import NEVER, NONE, Machines, Weights
from taktd.policies.problem_builder import JobBlock, OperationRow, assemble, table

BUFFERS = ["blocking", "blocking-swap"]


def _block(rows, options, weight=1.0, **terms):
    arcs = table([(place, place + 1) for place in range(len(rows) - 1)], 2)
    return JobBlock(
        table(rows, len(OperationRow._fields)),
        table(options, 2),
        arcs,
        weight=weight,
        completion_weight=weight,
        **terms,
    )


def plain_problem(routes, buffers="blocking", held=None, **weights):
    """A route is a list of machine and duration. `held` maps a job to the machine that it is on."""
    count = 1 + max(*(machine for route in routes for machine, _ in route), *(held or {0: 0}).values())
    blocks = [
        _block(
            [OperationRow()] * len(route),
            route,
            held=(held or {}).get(job, NONE),
        )
        for job, route in enumerate(routes)
    ]
    none, no_rows, no_spans = np.zeros(count, np.int64), np.zeros((count, 2), np.int64), table([], 2)
    machines = Machines(
        none, none, no_rows, no_rows, none + NONE, no_spans, no_spans, np.zeros((0, 2, 2), np.int64)
    )
    return assemble(
        blocks,
        machines,
        Weights(**{term: float(one) for term, one in (weights or {"makespan": 1}).items()}),
        0,
        buffers,
    )


def taillard_routes(jobs, machines, seed):
    """Every job visits every machine, in a random order, for 1 to 99."""
    random = np.random.default_rng(seed)
    return [
        list(
            zip(
                random.permutation(machines).tolist(), random.integers(1, 100, machines).tolist(), strict=True
            )
        )
        for _ in range(jobs)
    ]


def _random_machines(random, count):
    def spans(odds):
        edges = np.cumsum(random.integers(1, 12, (count, 4)), axis=1).reshape(-1, 2)
        rows = 2 * np.arange(count)[:, None] + np.outer(random.random(count) < odds, [0, 2])
        return rows, edges

    (break_rows, breaks), (downtime_rows, downtime) = (spans(random.choice([0, 0.5])) for _ in range(2))
    setups = random.integers(0, 4, (1, 4, 4)) * (1 - np.eye(4, dtype=np.int64))
    tables = np.where(random.random(count) < random.choice([0, 0.6]), 0, NONE)
    free, family = random.integers(0, 3, (2, count))
    return Machines(free, family, break_rows, downtime_rows, tables, breaks, downtime, setups)


def _random_job(random, machines, longest, held):
    rows, options, release = [], [], int(random.choice([0, 0, 4]))
    for _ in range(random.integers(1, longest + 1)):
        own = random.choice(machines, random.choice([1, 1, 2]), replace=False)
        options += [(machine, random.choice([0, 1, 2, 3, 4, 5, 6, 7, 8, 9])) for machine in own]
        lag, family, pausable = random.choice([0, 0, 0, 2]), random.integers(1, 4), random.random() < 0.7
        rows.append(
            OperationRow(release, release, random.integers(30), lag, family, pausable, NEVER, len(own))
        )
    return _block(
        rows,
        options,
        release=release,
        due=random.integers(5, 30),
        weight=float(random.integers(1, 4)),
        held=held,
    )


def random_problem(seed, jobs=3, machines=3, longest=3, held=1):
    """Alternatives, revisits, releases, lags, breaks, downtime, setups, any objective, and up to `held` jobs
    that are on a machine already."""
    random = np.random.default_rng(seed)
    places = [*random.permutation(machines)[: random.integers(held + 1)].tolist(), *[NONE] * jobs]
    blocks = [_random_job(random, machines, longest, place) for place in places[:jobs]]
    terms = random.choice(Weights._fields[:-1], random.integers(1, 3), replace=False)
    weights = (
        Weights(**{str(term): 1.0 for term in terms}) if random.random() < 0.7 else Weights(makespan=1.0)
    )
    return assemble(blocks, _random_machines(random, machines), weights, 0, BUFFERS[seed % 2])
