"""A machine is set up before its work: for the change of family, and for the operation itself."""

import numpy as np

from ..problem import NONE, Ints, Mask, Plan, Problem
from ..runtime.compiled import loop
from .calendars import time_worked
from .constraint import Checks, Constraint


@loop
def setup_between(setups: Ints, table: int, before: int, after: int) -> int:
    """The setup between two families, by `Machines.setups`."""
    last = setups.shape[1] - 1
    if table == NONE or (before == after and before >= last):
        return 0
    return int(setups[table, min(before, last), min(after, last)])


def _features(problem: Problem) -> dict[str, np.bool_]:
    return {"setups": (problem.machines.setup_table != NONE).any(), "own setups": problem.own_setups.any()}


def _checks(problem: Problem, plan: Plan, duration: Ints) -> Checks:
    machines = problem.machines
    if not any(_features(problem).values()):
        return
    worked, working = time_worked(problem, plan, in_setup=True), plan.order[duration[plan.order] > 0]
    for machine in np.unique(plan.machine).tolist():
        own = working[plan.machine[working] == machine]
        needed = problem.own_setups[own] if len(problem.own_setups) else np.zeros_like(own)
        if machines.setup_table[machine] != NONE:
            table = machines.setups[machines.setup_table[machine]]
            family = np.concatenate(([machines.family[machine]], problem.operations.family[own]))
            row = np.minimum(family, len(table) - 1)
            alike = (family[:-1] == family[1:]) & (row[1:] == len(table) - 1)
            needed += np.where(alike, 0, table[row[:-1], row[1:]])
        yield "a setup is too short", (worked[own] >= needed).all()


def _after_placing(problem: Problem, plan: Plan, placed: Mask) -> Problem:
    family, working = (
        problem.machines.family.copy(),
        plan.order[(placed & (plan.end > plan.start))[plan.order]],
    )
    family[plan.machine[working]] = problem.operations.family[working]
    return problem._replace(machines=problem.machines._replace(family=family))


def _cut(part: Problem, problem: Problem, kept: Mask) -> Problem:
    return part._replace(own_setups=problem.own_setups[kept]) if len(problem.own_setups) else part


CONSTRAINT = Constraint(_features, _checks, after_placing=_after_placing, cut=_cut)
