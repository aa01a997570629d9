"""Jobs that pass through a machine in no time.

Such moves can take turns within one instant and yet lead from machine to machine in a circle. Whoever reads
only the times sees a swap there, so in a published plan the passing job stops for a tick.
"""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import numpy as np

from ..constraints.occupancy import ends_job, leaves, sources
from ..constraints.pins import missed_pins
from ..problem import NONE, Plan, Problem
from .move_order import timed


def _is_circular(moves: list[tuple[int, int]]) -> bool:
    targets = defaultdict(set)
    for source, target in moves:
        if source not in (NONE, target):
            targets[source].add(target)
    try:
        TopologicalSorter(targets).prepare()
    except CycleError:
        return True
    return False


def _seeming_swap(problem: Problem, plan: Plan) -> int | None:
    """The earliest operation that is passed through at an instant whose moves form a circle."""
    passing = ~ends_job(problem) & (leaves(problem, plan) == plan.start)
    moves = np.stack((sources(problem, plan.machine), plan.machine), axis=1)
    for operation in plan.order[passing[plan.order]].tolist():
        if _is_circular(moves[plan.start == plan.start[operation]].tolist()):
            return int(operation)
    return None


def without_seeming_swaps(problem: Problem, plan: Plan) -> Plan:
    """The plan with the stops that it needs, unless they would break a pin."""
    if not problem.blocking.blocks or problem.blocking.swaps:
        return plan
    lag, stopping = problem.operations.lag.copy(), plan
    while (operation := _seeming_swap(problem, stopping)) is not None:
        lag[operation + 1] = 1
        stopping = timed(
            problem._replace(operations=problem.operations._replace(lag=lag)), plan.order, plan.machine
        )
    return plan if missed_pins(problem, stopping).any() else stopping
