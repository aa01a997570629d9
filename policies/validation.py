"""The last look at a plan before it is used. It shares no code with `placement`."""

import numpy as np

from .constraints import CONSTRAINTS
from .problem import Plan, Problem, owners


class InvalidPlanError(Exception):
    """An engine returned a plan that breaks a rule."""


def validate(problem: Problem, plan: Plan) -> None:
    """Raise `InvalidPlanError` unless the plan keeps every rule of the problem."""
    if not np.array_equal(np.sort(plan.order), np.arange(problem.size)):
        raise InvalidPlanError("the order is incomplete")
    chosen = problem.options.machine == plan.machine[owners(problem.options.first)]
    if chosen.sum() != problem.size:
        raise InvalidPlanError("an operation is on a machine that cannot do it")
    for constraint in CONSTRAINTS:
        for fault, is_free_of_it in constraint.checks(problem, plan, problem.options.duration[chosen]):
            if not is_free_of_it:
                raise InvalidPlanError(fault)
