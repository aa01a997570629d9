"""When the next work of a plan that nothing disturbs comes to be committed."""

from collections.abc import Iterator

import numpy as np

from ...policies.subproblems import closure, rows_of, window_of
from ...policies.validation import validate
from ...schemas.checkpoint import OperationState, Slot
from .planned_problem import PlannedProblem

LOOK_AHEAD = 300
"""The operations that one look covers. A draft with no more is as quickly repaired at each moment."""


def due_work(planned: PlannedProblem, notice: int) -> Iterator[tuple[int, list[tuple[OperationState, Slot]]]]:
    """Each of the next moments at which work is `notice` ticks from its beginning, with that work."""
    plan = planned.plan
    last = np.partition(plan.setup_start, LOOK_AHEAD)[LOOK_AHEAD]
    near = closure(planned.problem, plan, plan.setup_start <= last)
    problem, plan = window_of(planned.problem, near), rows_of(plan, near)
    validate(problem, plan)
    slots, left = list(planned.slots(near)), np.ones(problem.size, np.bool_)
    while left.any() and (first := int(plan.setup_start[left].min())) <= last:
        chosen = left & closure(problem, plan, plan.setup_start <= first)
        left &= ~chosen
        time = planned.now + (first - notice) * planned.tick
        yield time, [slots[place] for place in np.flatnonzero(chosen[plan.order])]
