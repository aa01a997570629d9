"""The plain makespan: tabu search and annealing both get a trial, and the better gets the remaining time."""

from ...problem import Plan, Problem
from ..engine import Budget
from .elites import Elites, intensify, makespan_of
from .stalling import patient_share
from .sweeping import smooth_makespan

_TRIAL, _LONGEST_TRIAL = 0.05, 20.0
"""A trial's share of the budget, and its most seconds."""
_ANNEALING = 0.95
"""Its share of the rest, where it wins. Tabu search then polishes its plan."""


def minimise_makespan(problem: Problem, seeds: list[Plan], bound: int, budget: Budget) -> Plan:
    """The best plan found from the `seeds`, of which the first is the best."""
    elites = Elites(problem, seeds)
    if budget.thorough and len(problem.options.machine) > problem.size:
        intensify(problem, elites, bound, budget.share(_TRIAL, _LONGEST_TRIAL))
        if elites.best()[0] > bound:
            _try_annealing(problem, elites, seeds[0], budget)
    intensify(problem, elites, bound, budget)
    return min(elites.best()[1], seeds[0], key=lambda plan: makespan_of(problem, plan))


def _try_annealing(problem: Problem, elites: Elites, start: Plan, budget: Budget) -> None:
    trial = smooth_makespan(problem, start, patient_share(budget.share(_TRIAL, _LONGEST_TRIAL)))
    wins = makespan_of(problem, trial) < elites.best()[0]
    elites.sow(trial)
    if wins:
        elites.sow(smooth_makespan(problem, trial, patient_share(budget.share(_ANNEALING))))
