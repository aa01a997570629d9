"""Loading, or on first use compiling, the kernels before any deadline runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial

import numpy as np

from ..schemas.policy import Policy
from . import repair as repairing
from . import timing
from .blocking import reinsertion_search
from .bounds import lower_bound
from .constraints import materials, transfers
from .constraints.calendars import Machine, Work, finish, fit_apart
from .constraints.setups import setup_between
from .engines.annealing.search import anneal
from .engines.blocking_beam.beam import beam_search
from .engines.dispatch import best_dispatch
from .engines.engine import NeedsWarmup
from .engines.makespan.justification import warm_justification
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
from .runtime.interpreted import compiling, interpreted
from .select.job_sets import JobSets
from .stages import Stages
from .subproblems import closure, remembering, without_machines, without_operations
from .tardiness_bound import warm_bound

_MOST_INTERPRETED = 1_000
"""Operations. A larger shop waits for the compiler."""


def _sample(*, side: bool) -> Problem:
    problem = sample_problem(flexible=True)
    return with_sample_side(problem) if side else problem


def _warm_cycle(*, side: bool) -> None:
    problem, _ = without_machines(_sample(side=side), np.array([False, True]))
    plan, spans, setups = repair(problem), problem.machines.breaks, problem.machines.setups
    without_operations(problem, plan.start > 0)
    cost(problem, plan)
    lower_bound(problem)
    warm_bound()
    closure(problem, plan, plan.start == 0)
    earliest_slot(Machine(spans, spans, setups, NONE, 1, 0, 0), Work(0, finish(spans, 0, 1), 0, 0, 1))
    setup_between(setups, NONE, 0, 0)
    if side:
        materials.pegged(problem, by_urgency(problem))
        fit_apart(spans, spans, spans, 0, 0, 0, 1, 1)
        transfers.earliest_start(np.ones(1), np.zeros(1, np.int64), spans, 0, 1)


@cache
def warm_repair() -> None:
    """Prepare all that repair and retention need where there are buffers."""
    with compiling():
        _warm_cycle(side=False)


@cache
def warm_side_repair() -> None:
    """Likewise for side constraints."""
    with compiling():
        _warm_cycle(side=True)


@contextmanager
def interpreted_repair() -> Iterator[None]:
    """Meanwhile small shops are repaired and timed in Python. Those two kernels take longest to compile."""
    with (
        interpreted(repairing, "_insert_all", _MOST_INTERPRETED),
        interpreted(timing, "_fill_times", _MOST_INTERPRETED),
    ):
        yield


def warm_first_plans() -> None:
    """Within `interpreted_repair`, prepare all else that shops with buffers need."""
    _warm_cycle(side=False)
    _warm_cycle(side=True)


def _warm_annealing(*, side: bool) -> None:
    plan = best_dispatch(problem := _sample(side=side), Budget.of(0))
    anneal(problem, plan, Cooling(moves=100), Budget.of(UNHURRIED), np.random.default_rng(0))


def _warm_makespan() -> None:
    plan = best_dispatch(problem := _sample(side=False), Budget.of(0))
    minimise_makespan(problem, [plan], 0, Budget.of(UNHURRIED))
    smooth_makespan(problem, plan, Budget.of(0))


def warm_search() -> None:
    """Prepare repair and the compiled engines."""
    _warm_annealing(side=False)
    _warm_makespan()
    warm_repair()


def _warm_horizon() -> None:
    warm_repair()
    plan = repair(problem := _sample(side=False))
    optimise(remembering(problem, plan, plan.start >= 0), plan, Stages.of(Policy()), Budget.of(0.01), size=4)


def solving_steps(*, side: bool = False) -> list[Callable[[], None]]:
    """The parts of `warm_solving`; with `side`, of `warm_side_search` too.

    Each loads repair last: a worker then finds in the cache what its daemon has compiled meanwhile.
    """
    steps: list[Callable[[], None]] = [partial(_warm_annealing, side=False), _warm_makespan, _warm_horizon]
    return [*steps, warm_side_search] if side else steps


def warm_solving() -> None:
    """Prepare all that the default policy needs for any shop with buffers, the shipped model too."""
    for step in solving_steps():
        step()


@cache
def warm_side_search() -> None:
    """Prepare dispatching and annealing for side constraints too."""
    _warm_annealing(side=True)
    warm_side_repair()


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


def warm_plain() -> None:
    """Prepare all that the default policy can come to need without side constraints."""
    warm_solving()
    warm_due_dates()
    warm_blocking()


def warm_side() -> None:
    """Prepare all that it can come to need with them."""
    warm_side_search()
    warm_priced(lists=True)
    warm_justification()


def warm_all() -> None:
    """Prepare both."""
    warm_plain()
    warm_side()


def prepare(problem: Problem, stages: Stages) -> None:
    """Load what only some problems and engines need. Where it is not in the cache yet, that takes a while."""
    if problem.blocking.blocks:
        warm_blocking()
    if problem.side is not None:
        warm_side_search()
    if isinstance(stages.engine, NeedsWarmup):
        stages.engine.warm(problem)
