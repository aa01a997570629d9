"""The `cpsat` engine."""

from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from ...bounds import lower_bound
from ...features import FIRST_FEATURES
from ...objectives import cost
from ...problem import Plan, Problem
from ...runtime.budget import Budget, Stall, watched
from ...timing import timed
from ..dispatch import best_dispatch
from ..engine import Solution
from .constraints import Constraints
from .objective import Objective
from .start_windows import latest_end
from .variables import Variables

_HASTY_SECONDS = 3
"""With less time than this, a full presolve takes more of it than it saves."""


def _plan_of(problem: Problem, variables: Variables, solver: cp_model.CpSolver) -> Plan:
    machine = [next(way.machine for way in ways if solver.value(way.chosen)) for ways in variables.ways]
    return timed(problem, variables.order(solver), np.array(machine))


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

    supports = FIRST_FEATURES - {"exponents"} | {"own setups"}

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
            plan = min(_plan_of(problem, variables, solver), start, key=partial(cost, problem))
            if holds_optimum:
                bound = max(bound, solver.best_objective_bound)
        return Solution(plan, "cpsat", bound)
