"""Loading, or on first use compiling, the kernels before any deadline runs."""

import numpy as np

from ..schemas.policy import Policy, only
from .assembly import JobBlock, OperationRow, assemble, table, weights_of
from .availability import finish, fit
from .bounds import lower_bound
from .engines.dispatch import best_dispatch
from .engines.engine import Budget
from .engines.search.annealing import anneal
from .engines.search.cooling import Cooling
from .engines.search.makespan import minimise_makespan
from .engines.search.sweeping import smooth_makespan
from .horizon import optimise
from .objectives import cost
from .problem import NEVER, NONE, Machines, Problem
from .repair import repair
from .slots import setup_between
from .stages import Stages
from .windows import closure, remembering, without_machines


def _sample() -> Problem:
    operations = table([OperationRow(0, 0, NEVER, 0, 1, 1, NEVER, 2)] * 2, len(OperationRow._fields))
    block = JobBlock((0, 5, 1, 0), 1.0, operations, table([(0, 3), (1, 4)] * 2, 2), table([(0, 1)], 2))
    none, no_rows, no_spans = np.zeros(2, np.int64), np.zeros((2, 2), np.int64), table([], 2)
    machines = Machines(
        none, none, no_rows, no_rows, none + NONE, no_spans, no_spans, np.zeros((0, 2, 2), np.int64)
    )
    return assemble([block] * 3, machines, weights_of(Policy().patched(only("makespan")).objective), 0)


def warm_repair() -> None:
    """Prepare all that repair and retention need."""
    problem, _ = without_machines(_sample(), np.array([False, True]))
    plan, spans = repair(problem), problem.machines.breaks
    cost(problem, plan)
    lower_bound(problem)
    closure(problem, plan, plan.start == 0)
    fit(spans, spans, 0, 0, 0, finish(spans, 0, 1), 1)
    setup_between(problem.machines.setups, NONE, 0, 0)


def warm_search() -> None:
    """Prepare the compiled engines too."""
    problem = _sample()
    plan = best_dispatch(problem, Budget.of(0))
    anneal(problem, plan, Cooling(moves=100), Budget.of(3600), np.random.default_rng(0))
    minimise_makespan(problem, [plan], 0, Budget.of(3600))
    smooth_makespan(problem, plan, Budget.of(0))
    warm_repair()


def warm_solving() -> None:
    """Prepare all that the default policy needs, the shipped model too."""
    warm_search()
    problem = _sample()
    plan = repair(problem)
    optimise(remembering(problem, plan, plan.start >= 0), plan, Stages.of(Policy()), Budget.of(0.01), size=4)
