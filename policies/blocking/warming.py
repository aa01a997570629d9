"""Loading, or on first use compiling, the kernels for blocking shops before any deadline runs."""

from functools import cache

import numpy as np

from ..assembly import JobBlock, OperationRow, assemble, table
from ..bounds import lower_bound
from ..engines.engine import Budget
from ..objectives import cost
from ..problem import NEVER, NONE, Machines, Problem, Weights
from ..repair import repair
from ..windows import closure
from .annealing import anneal
from .beam import beam_search
from .valuation import JobSets


def _sample() -> Problem:
    operations = table([OperationRow(0, 0, NEVER, 0, 1, 1, NEVER, 1)] * 2, len(OperationRow._fields))
    block = JobBlock((0, 5, 1, 0), 1.0, operations, table([(0, 3), (1, 4)], 2), table([(0, 1)], 2))
    none, no_rows, no_spans = np.zeros(2, np.int64), np.zeros((2, 2), np.int64), table([], 2)
    machines = Machines(
        none, none, no_rows, no_rows, none + NONE, no_spans, no_spans, np.zeros((0, 2, 2), np.int64)
    )
    return assemble([block] * 3, machines, Weights(makespan=1.0), 0, "blocking")


@cache
def warm_blocking_repair() -> None:
    """Prepare all that repair and retention need."""
    problem = _sample()
    plan = repair(problem, np.full(problem.size, NONE), np.arange(problem.size))
    cost(problem, plan)
    closure(problem, plan, plan.start == 0, by_machine=False)
    anneal(problem, plan, 20, 1.0, Budget.of(3600), np.random.default_rng(0))


@cache
def warm_blocking() -> None:
    """Prepare the search and the selectors too."""
    warm_blocking_repair()
    problem = _sample()
    lower_bound(problem)
    JobSets(problem, beam_search(problem, repair(problem), 1, Budget.of(3600))).inputs([[0]])
