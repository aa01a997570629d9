"""The last look at a plan before it is used. It shares no code with `timing`."""

import numpy as np

from .problem import NONE, Ints, Plan, Problem, owners


class InvalidPlanError(Exception):
    """An engine returned a plan that breaks a rule."""


def _require(condition: bool | np.bool_, rule: str) -> None:
    if not condition:
        raise InvalidPlanError(rule)


def _require_apart(resource: Ints, start: Ints, end: Ints, rule: str) -> None:
    order = np.lexsort((end, start, resource))
    same = resource[order[1:]] == resource[order[:-1]]
    _require((end[order[:-1]] <= start[order[1:]])[same].all(), rule)


def _closed_before(spans: Ints, times: Ints) -> Ints:
    """How much of `spans` lies before each of `times`."""
    if not len(spans):
        return np.zeros_like(times)
    begun = np.searchsorted(spans[:, 0], times, side="right")
    total = np.concatenate(([0], np.cumsum(spans[:, 1] - spans[:, 0])))
    closed: Ints = total[begun] - np.where(begun > 0, np.maximum(0, spans[begun - 1, 1] - times), 0)
    return closed


def _check_machine(problem: Problem, plan: Plan, machine: int, duration: Ints) -> None:
    machines = problem.machines
    own = plan.order[(plan.machine[plan.order] == machine) & (duration[plan.order] > 0)]
    times = np.stack((plan.setup_start[own], plan.start[own], plan.end[own]))
    worked = times - _closed_before(machines.breaks[slice(*machines.break_rows[machine])], times)
    down = _closed_before(machines.downtime[slice(*machines.downtime_rows[machine])], times)
    _require((worked[2] - worked[1] == duration[own]).all(), "an operation has a wrong duration")
    _require((down[0] == down[2]).all(), "an operation runs while its machine is down")
    whole = times[2] - times[1] == duration[own]
    _require((whole | (problem.operations.pausable[own] == 1)).all(), "an operation is wrongly paused")
    needed = problem.own_setups[own] if len(problem.own_setups) else np.zeros_like(own)
    if machines.setup_table[machine] != NONE:
        table = machines.setups[machines.setup_table[machine]]
        family = np.concatenate(([machines.family[machine]], problem.operations.family[own]))
        row = np.minimum(family, len(table) - 1)
        alike = (family[:-1] == family[1:]) & (row[1:] == len(table) - 1)
        needed += np.where(alike, 0, table[row[:-1], row[1:]])
    _require((worked[1] - worked[0] >= needed).all(), "a setup is too short")


def _require_no_swap(leaver: Ints) -> None:
    """Each move waits for that of `leaver` at the same instant, or for the last entry, which is for none."""
    for _ in range(len(leaver).bit_length()):
        leaver = leaver[leaver]
    _require((leaver == len(leaver) - 1).all(), "jobs swap machines")


def _check_blocking(problem: Problem, plan: Plan) -> None:
    """A job is on a machine from the setup for it, or from the outset, until its next operation starts."""
    job, held, size = problem.operations.job, problem.blocking.held, problem.size
    holders = np.flatnonzero(held != NONE)
    following = np.where(np.diff(job, append=NONE) == 0, np.arange(size) + 1, size)
    following = np.concatenate((following, np.searchsorted(job, holders)))
    machine = np.concatenate((plan.machine, held[holders]))
    begin = np.concatenate((plan.setup_start, np.full(len(holders), -1)))
    end = np.concatenate((plan.end, np.zeros_like(holders)))
    moves_on = np.append(plan.machine, NONE)[following] != machine
    leave = np.where(moves_on & (following < size), np.append(plan.start, 0)[following], end)
    stays = np.lexsort((np.concatenate((np.argsort(plan.order), -1 - holders)), leave, begin, machine))
    before, after = (rows[machine[stays[:-1]] == machine[stays[1:]]] for rows in (stays[:-1], stays[1:]))
    _require((after < size).all() and (leave[before] <= begin[after]).all(), "a machine is still occupied")
    _require((moves_on[before] | (following[before] == after)).all(), "a machine is still occupied")
    if not problem.blocking.swaps:
        leaver, tight = np.full(size + 1, size), moves_on[before] & (leave[before] == plan.start[after])
        leaver[after[tight]] = following[before[tight]]
        _require_no_swap(leaver)


def validate(problem: Problem, plan: Plan) -> None:
    """Raise `InvalidPlanError` unless the plan keeps every rule of the problem."""
    operations, options, jobs = problem.operations, problem.options, problem.jobs
    _require(np.array_equal(np.sort(plan.order), np.arange(problem.size)), "the order is incomplete")
    chosen = options.machine == plan.machine[owners(options.first)]
    _require(chosen.sum() == problem.size, "an operation is on a machine that cannot do it")
    _require((plan.start >= operations.ready).all(), "an operation starts before it is ready")
    _require((plan.setup_start >= problem.machines.free[plan.machine]).all(), "a machine is not free yet")
    _require(((operations.pin == NONE) | (plan.start == operations.pin)).all(), "a pin is missed")
    before, after = problem.predecessors.other, owners(problem.predecessors.first)
    _require((plan.end[before] + operations.lag[after] <= plan.start[after]).all(), "a precedence is broken")
    _require_apart(plan.machine, plan.setup_start, plan.end, "operations overlap on a machine")
    alone = jobs.exclusive[operations.job] == 1
    _require((plan.start >= jobs.free[operations.job])[alone].all(), "a job is not free yet")
    _require_apart(operations.job[alone], plan.start[alone], plan.end[alone], "operations of a job overlap")
    duration = options.duration[chosen]
    for machine in np.unique(plan.machine):
        _check_machine(problem, plan, machine, duration)
    if problem.blocking.blocks:
        _check_blocking(problem, plan)
