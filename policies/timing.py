"""From an order and a choice of machines to a plan."""

import numpy as np

from .blocking import move_order
from .placement import (
    PartialPlan,
    duration_on,
    earliest,
    held_resources,
    hold,
    new_partial_plan,
    place,
    ready_time,
)
from .problem import NEVER, Ints, Plan, Problem, blank_plan, for_kernels
from .runtime.compiled import loop


@loop
def _fill_times(problem: Problem, state: PartialPlan, plan: Plan) -> None:
    for operation in plan.order:
        machine, ready = plan.machine[operation], ready_time(problem, state, operation, plan.end)
        duration = duration_on(problem, operation, machine)
        setup, setup_start, start, end = earliest(problem, state, operation, machine, duration, ready)
        plan.setup[operation], plan.setup_start[operation] = setup, setup_start
        plan.start[operation], plan.end[operation] = start, end
        hold(state, operation)
        place(problem, state, operation, machine, start, end)


def timed(problem: Problem, order: Ints, machine: Ints, resource: Ints | None = None) -> Plan:
    """The plan in which each operation, taken in `order`, starts as early as it can on its `machine`.

    It has its `resource` where that is given and will do, and else those with which it ends first.
    Any order that respects the precedences gives a feasible plan, except that a pin may be missed.
    In a blocking shop it gives each machine its sequence, and a deadlock among those raises `DeadlockError`.
    """
    if problem.blocking.blocks:
        return move_order.timed(problem, order, machine)
    plan = blank_plan(problem.size)._replace(order=order.astype(np.int64), machine=machine.astype(np.int64))
    _fill_times(for_kernels(problem), state := new_partial_plan(problem, 0, resource, NEVER - 1), plan)
    by_start = plan.order[np.argsort(plan.start[plan.order], kind="stable")]
    return plan._replace(order=by_start, resource=held_resources(state))
