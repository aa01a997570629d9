"""The `cpsat` engine."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from ortools.sat.python import cp_model

from ...bounds import lower_bound
from ...objectives import cost
from ...problem import Plan, Problem
from ...timing import timed
from ..engine import Budget, Solution
from .constraints import Constraints
from .horizon import horizon
from .objective import Objective
from .variables import Variables


def _plan_of(problem: Problem, variables: Variables, solver: cp_model.CpSolver) -> Plan:
    machine = [next(way.machine for way in ways if solver.value(way.chosen)) for ways in variables.ways]
    return timed(problem, variables.order(solver), np.array(machine))


def _interruptible(solver: cp_model.CpSolver, model: cp_model.CpModel) -> cp_model.CpSolverStatus:
    """Solve on another thread, so that this one can hear Ctrl-C."""
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(solver.solve, model).result()
        finally:
            solver.stop_search()


class CpSat:
    """Exact where time allows, and so the engine that proves a plan optimal."""

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(30, int(80 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        model = cp_model.CpModel()
        reach, holds_optimum = horizon(problem, start)
        variables = Variables(model, problem, start, reach)
        constraints = Constraints(model, problem, start, variables)
        constraints.add_all()
        Objective(model, problem, start, variables).minimise(constraints.setup_times)

        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = budget.left()
        solver.parameters.num_workers = budget.threads
        solver.parameters.random_seed = budget.seed
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        status = _interruptible(solver, model)

        plan, bound = start, lower_bound(problem)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            plan = min(_plan_of(problem, variables, solver), start, key=lambda plan: cost(problem, plan))
            if holds_optimum:
                bound = max(bound, solver.best_objective_bound)
        return Solution(plan, "cpsat", bound)
