"""Loading, or on first use compiling, the kernels before any deadline runs."""

from functools import cache

import numpy as np

from ..schemas.policy import Policy
from .blocking import reinsertion_search
from .bounds import lower_bound
from .constraints import materials, transfers
from .constraints.calendars import Machine, Work, finish, fit_apart
from .constraints.setups import setup_between
from .engines.annealing.search import anneal
from .engines.blocking_beam.beam import beam_search
from .engines.dispatch import best_dispatch
from .engines.engine import NeedsWarmup
from .engines.makespan.search import minimise_makespan
from .engines.makespan.smooth_makespan import smooth_makespan
from .engines.priced.search import warm_priced
from .engines.tardiness.search import warm_tardiness
from .horizon import optimise
from .objectives import cost
from .placement import earliest_slot
from .problem import NONE, Problem
from .problem_builder import sample_problem, with_sample_side
from .repair import by_urgency, repair
from .runtime.budget import UNHURRIED, Budget
from .runtime.cooling import Cooling
from .select.job_sets import JobSets
from .stages import Stages
from .subproblems import closure, remembering, without_machines, without_operations
from .tardiness_bound import warm_bound


@cache
def warm_repair() -> None:
    """Prepare all that repair and retention need where there are buffers."""
    problem, _ = without_machines(sample_problem(flexible=True), np.array([False, True]))
    plan, spans, setups = repair(problem), problem.machines.breaks, problem.machines.setups
    cost(problem, plan)
    lower_bound(problem)
    warm_bound()
    closure(problem, plan, plan.start == 0)
    earliest_slot(Machine(spans, spans, setups, NONE, 1, 0, 0), Work(0, finish(spans, 0, 1), 0, 0, 1))
    setup_between(setups, NONE, 0, 0)


def warm_search() -> None:
    """Prepare the compiled engines too."""
    problem = sample_problem(flexible=True)
    plan = best_dispatch(problem, Budget.of(0))
    anneal(problem, plan, Cooling(moves=100), Budget.of(UNHURRIED), np.random.default_rng(0))
    minimise_makespan(problem, [plan], 0, Budget.of(UNHURRIED))
    smooth_makespan(problem, plan, Budget.of(0))
    warm_repair()


def warm_solving() -> None:
    """Prepare all that the default policy needs for any shop with buffers, the shipped model too."""
    warm_search()
    problem = sample_problem(flexible=True)
    plan = repair(problem)
    optimise(remembering(problem, plan, plan.start >= 0), plan, Stages.of(Policy()), Budget.of(0.01), size=4)


@cache
def warm_side_repair() -> None:
    """Prepare all that repair and retention need for side constraints."""
    problem = with_sample_side(sample_problem(flexible=True))
    plan, spans, shares = repair(problem), problem.machines.breaks, np.ones(1)
    cost(problem, plan)
    lower_bound(problem)
    closure(problem, plan, plan.start == 0)
    without_operations(problem, plan.start > 0)
    materials.pegged(problem, by_urgency(problem))
    earliest_slot(
        Machine(spans, spans, problem.machines.setups, NONE, 1, 0, 0), Work(0, finish(spans, 0, 1), 0, 0, 1)
    )
    fit_apart(spans, spans, spans, 0, 0, 0, 1, 1)
    transfers.earliest_start(shares, np.zeros(1, np.int64), spans, 0, 1)
    setup_between(problem.machines.setups, NONE, 0, 0)


@cache
def warm_side_search() -> None:
    """Prepare dispatching and annealing too."""
    warm_side_repair()
    problem = with_sample_side(sample_problem(flexible=True))
    plan = best_dispatch(problem, Budget.of(0))
    anneal(problem, plan, Cooling(moves=100), Budget.of(UNHURRIED), np.random.default_rng(0))


def warm_due_dates() -> None:
    """Prepare the two searches that `prepare` loads only for a problem that suits them."""
    warm_priced()
    warm_tardiness()


@cache
def warm_blocking_repair() -> None:
    """Prepare all that repair and retention need in a blocking shop."""
    problem = sample_problem("blocking")
    plan = repair(problem, np.full(problem.size, NONE), np.arange(problem.size))
    cost(problem, plan)
    closure(problem, plan, plan.start == 0, by_machine=False)
    reinsertion_search.anneal(problem, plan, 20, 1.0, Budget.of(UNHURRIED), np.random.default_rng(0))


@cache
def warm_blocking() -> None:
    """Prepare the search and the selectors too."""
    warm_blocking_repair()
    problem = sample_problem("blocking")
    lower_bound(problem)
    JobSets(problem, beam_search(problem, repair(problem), 1, Budget.of(UNHURRIED))).inputs([[0]])


def warm_all() -> None:
    """Prepare all that a daemon with the default policy can come to need."""
    warm_solving()
    warm_due_dates()
    warm_blocking()
    warm_side_search()


def prepare(problem: Problem, stages: Stages) -> None:
    """Load what only some problems and engines need. Where it is not in the cache yet, that takes a while."""
    if problem.blocking.blocks:
        warm_blocking()
    if problem.side is not None:
        warm_side_search()
    if isinstance(stages.engine, NeedsWarmup):
        stages.engine.warm(problem)
