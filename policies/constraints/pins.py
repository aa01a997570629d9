"""An operation may be pinned to a start. That is its `ready` time too, so it can only be late for it."""

from ..problem import NONE, Ints, Mask, Plan, Problem
from .constraint import Checks, Constraint


def missed_pins(problem: Problem, plan: Plan) -> Mask:
    """The operations that start later than they are pinned."""
    pin = problem.operations.pin
    missed: Mask = (pin != NONE) & (plan.start > pin)
    return missed


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    yield "a pin is missed", ((problem.operations.pin == NONE) | (plan.start == problem.operations.pin)).all()


CONSTRAINT = Constraint(lambda problem: {"pins": (problem.operations.pin != NONE).any()}, _checks)
