"""The `cpsat` engine."""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import numpy as np
from ortools.sat.python import cp_model

from ...bounds import lower_bound
from ...objectives import cost
from ...problem import Plan, Problem, has_exponents
from ...timing import timed
from ..dispatch import best_dispatch
from ..engine import Budget, Solution
from .constraints import Constraints
from .horizon import horizon
from .objective import Objective
from .variables import Variables

_WATCH_SECONDS = 0.005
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
    """Notes when the plan last got better. The wait for the first plan, which is presolving, is no stall."""

    def __init__(self) -> None:
        super().__init__()
        self._improved = math.inf

    def on_solution_callback(self) -> None:
        self._improved = time.monotonic()

    def has_stalled(self, patience: float | None) -> bool:
        return patience is not None and time.monotonic() - self._improved >= patience


def _watched(solver: cp_model.CpSolver, model: cp_model.CpModel, budget: Budget) -> cp_model.CpSolverStatus:
    """Solve on another thread, so that this one can hear Ctrl-C, and stop a search that has stalled."""
    progress = _Progress()
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model, progress)
        try:
            while wait([solving], _WATCH_SECONDS).not_done:
                if not budget.left() or progress.has_stalled(budget.patience):
                    solver.stop_search()
        finally:
            solver.stop_search()
    return solving.result()


class CpSat:
    """Exact where time allows, and so the engine that proves a plan optimal."""

    def lacks(self, problem: Problem) -> str | None:
        return "exponents" if has_exponents(problem) else None

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(30, int(80 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        if not problem.blocking.blocks:
            start = min(start, best_dispatch(problem, budget.share(0.1)), key=partial(cost, problem))
        model = cp_model.CpModel()
        reach, holds_optimum = horizon(problem, start)
        variables = Variables(model, problem, start, reach)
        constraints = Constraints(model, problem, start, variables)
        constraints.add_all()
        Objective(model, problem, start, variables).minimise(constraints.setup_times)

        solver = _solver(budget)
        status = _watched(solver, model, budget)

        plan, bound = start, lower_bound(problem)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            plan = min(_plan_of(problem, variables, solver), start, key=partial(cost, problem))
            if holds_optimum:
                bound = max(bound, solver.best_objective_bound)
        return Solution(plan, "cpsat", bound)
