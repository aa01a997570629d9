"""What the rolling horizon asks of a fixer."""

from typing import Protocol

import numpy as np

from ..problem import NEVER, NONE, Mask, Plan, Problem


class Fixer(Protocol):
    """Shrinks the window's search space. A wrong fix costs quality, a missed one only time."""

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        """Which of the `candidates`, of which there is at least one, stay on their machine in `plan`."""


def fixable(problem: Problem, plan: Plan) -> Mask:
    """The operations that have a choice of machines and are still on that of the last plan.

    None is fixed to a machine that is down, or that will go down before the operation is done.
    """
    machines, last = problem.machines, problem.operations.last_machine
    goes_down = np.full(len(machines.free), NEVER)
    for machine in np.flatnonzero(np.diff(machines.downtime_rows)):
        spans = machines.downtime[slice(*machines.downtime_rows[machine])]
        goes_down[machine] = spans[spans[:, 1] >= machines.free[machine], 0].min(initial=NEVER)
    down = goes_down[plan.machine] < plan.end
    candidates: Mask = (last != NONE) & (last == plan.machine) & (np.diff(problem.options.first) > 1) & ~down
    return candidates
