"""The one rule that turns an order and a choice of machines into times."""

import numpy as np

from .blocking import ordering
from .compiled import loop
from .problem import Ints, Plan, Problem, blank_plan
from .slots import Front, advance, duration_on, new_front, next_slot, ready_time


@loop
def _fill_times(problem: Problem, front: Front, plan: Plan) -> None:
    for operation in plan.order:
        machine = plan.machine[operation]
        duration = duration_on(problem, operation, machine)
        ready = ready_time(problem, operation, plan.end, front.job_free)
        setup, setup_start, start, end = next_slot(problem, front, operation, machine, duration, ready)
        plan.setup[operation], plan.setup_start[operation] = setup, setup_start
        plan.start[operation], plan.end[operation] = start, end
        advance(problem, front, operation, machine, duration, end)


def timed(problem: Problem, order: Ints, machine: Ints) -> Plan:
    """The plan in which each operation, taken in `order`, starts as early as it can on its `machine`.

    Any order that respects the precedences gives a feasible plan, except that a pin may be missed.
    In a blocking shop it gives each machine its sequence, and a deadlock among those raises `DeadlockError`.
    """
    if problem.blocking.blocks:
        return ordering.timed(problem, order, machine)
    plan = blank_plan(problem.size)._replace(order=order.astype(np.int64), machine=machine.astype(np.int64))
    _fill_times(problem, new_front(problem), plan)
    return plan._replace(order=plan.order[np.argsort(plan.start[plan.order], kind="stable")])
