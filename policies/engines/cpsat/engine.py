"""The `cpsat` engine."""

import math
from functools import partial
from itertools import product

import numpy as np
from ortools.sat.python import cp_model

from ...bounds import lower_bound
from ...features import FIRST_FEATURES, SIDE_FEATURES
from ...objectives import cost
from ...problem import NONE, Plan, Problem, side_of
from ...runtime.budget import Budget, Stall, watched
from ...timing import timed
from ..dispatch import best_dispatch
from ..engine import Solution
from .constraints import Constraints
from .objective import Objective
from .resources import Resources
from .start_windows import calendars_of, latest_end
from .variables import Variables

_MOST_CALENDAR_CHOICES = 64
"""Each choice of calendars for an operation's resources is a way of its own to run it."""
_HASTY_SECONDS = 3
"""With less time than this, a full presolve takes more of it than it saves."""


def _plan_of(
    problem: Problem, variables: Variables, resources: Resources | None, solver: cp_model.CpSolver
) -> Plan:
    machine = [next(way.machine for way in ways if solver.value(way.chosen)) for ways in variables.ways]
    if resources is None:
        return timed(problem, variables.order(solver), np.array(machine))
    resource = np.full(side_of(problem).resources.needs.shape[:2], NONE)
    for cell, members in resources.chosen.items():
        resource[cell] = next((member for member, chosen in members.items() if solver.value(chosen)), NONE)
    # A setup that moves forward can take a resource from later work, so the starts may have to stay.
    starts = problem.operations._replace(ready=np.array([solver.value(start) for start in variables.start]))
    problems = problem, problem._replace(operations=starts)
    plans = (timed(one, variables.order(solver), np.array(machine), resource) for one in problems)
    return min(plans, key=partial(cost, problem))


def _solver(budget: Budget) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = budget.left()
    parameters.num_workers = budget.threads
    parameters.random_seed = budget.seed
    parameters.absolute_gap_limit = 0
    parameters.catch_sigint_signal = False
    if budget.left() < _HASTY_SECONDS:
        parameters.max_presolve_iterations = 1
        parameters.cp_model_probing_level = parameters.symmetry_level = 0
    return solver


class _Progress(cp_model.CpSolverSolutionCallback):
    """Tells of each better plan. The wait for the first, which is presolving, is no stall."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.stall = Stall(budget)

    def on_solution_callback(self) -> None:
        self.stall.note(self.objective_value)


class CpSat:
    """Exact where time allows, and so the engine that proves a plan optimal."""

    supports = FIRST_FEATURES - {"exponents"} | SIDE_FEATURES | {"job links", "own setups"}

    def lacks(self, problem: Problem) -> str | None:
        for operation, in_setup in product(range(problem.size if problem.side else 0), (False, True)):
            if (
                math.prod(map(len, calendars_of(problem, operation, in_setup=in_setup)))
                > _MOST_CALENDAR_CHOICES
            ):
                return "crews from many calendars"
        return None

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(30, int(80 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        if not problem.blocking.blocks:
            start = min(start, best_dispatch(problem, budget.share(0.1)), key=partial(cost, problem))
        model = cp_model.CpModel()
        reach, holds_optimum = latest_end(problem, start)
        variables = Variables(model, problem, start, reach)
        constraints = Constraints(model, problem, start, variables)
        constraints.add_all()
        Objective(model, problem, start, variables).minimise(constraints.setup_times)

        solver, progress = _solver(budget), _Progress(budget)
        status = watched(partial(solver.solve, model, progress), solver.stop_search, budget, progress.stall)

        plan, bound = start, lower_bound(problem)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            plan = min(
                _plan_of(problem, variables, constraints.resources, solver), start, key=partial(cost, problem)
            )
            if holds_optimum:
                bound = max(bound, solver.best_objective_bound)
        return Solution(plan, "cpsat", bound)
