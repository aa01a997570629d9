"""A one-machine problem as a record per job. An order of the jobs is all there is to decide."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import NEVER, NONE, Floats, Ints, Mask, Plan, Problem
from ...runtime.compiled import loop, step
from ...timing import timed

JobTable = NDArray[Any]
JOB = np.dtype(
    [
        (name, np.float64)
        for name in (
            "duration",
            "ready",
            "slope",  # The price of a tick of its completion, in all the terms that are linear in it.
            "due",
            "late_price",
            "curved",  # 1 where any of the fields below counts.
            "exponent",
            "done_price",  # Of its completion to the power of `exponent`.
            "spread",
            "own_due",
            "own_price",
            "last_end",
            "drift_price",
            "crowding_price",
            "onset",
        )
    ]
)


def blank_job_table(size: int) -> JobTable:
    """Jobs that cost nothing."""
    table = np.zeros(size, JOB)
    table["due"], table["exponent"], table["onset"] = NEVER, 1, 1
    return table


def queued(problem: Problem) -> Ints:
    """The operations that have a machine to wait for: all but those on one whose work takes no time."""
    first = problem.options.first[:-1]
    machine = problem.options.machine[first]
    return np.flatnonzero(np.bincount(machine, problem.options.duration[first])[machine])


def job_table_of(problem: Problem) -> JobTable:
    """The `queued` operations, where there are no `obstacles`. Their total lacks only a constant."""
    weights, operations, jobs = problem.weights, problem.operations, problem.jobs
    table, straight = blank_job_table(problem.size), jobs.exponent == 1
    machine_free = problem.machines.free[problem.options.machine]
    table["duration"] = problem.options.duration
    table["ready"] = np.maximum(operations.ready, np.maximum(machine_free, jobs.free * jobs.exclusive))
    growth = jobs.span ** (1 - jobs.exponent)
    done_price = weights.weighted_completion * jobs.completion_weight * growth
    table["slope"] = weights.flow_time + weights.start_delay + done_price * straight
    table["due"], table["late_price"] = jobs.due, weights.weighted_tardiness * jobs.weight * growth
    table["exponent"], table["done_price"], table["spread"] = (
        jobs.exponent,
        done_price * ~straight,
        jobs.spread,
    )
    table["own_due"], table["own_price"] = operations.due, weights.end_delay * (operations.due != NEVER)
    table["last_end"] = operations.last_start + problem.options.duration
    table["drift_price"] = weights.stability * (operations.last_machine != NONE)
    table["crowding_price"], table["onset"] = problem.crowding
    extras = table["spread"] + table["own_price"] + table["drift_price"] + table["crowding_price"]
    table["curved"] = ~straight | (extras > 0)
    return table[queued(problem)]


def order_in(problem: Problem, plan: Plan) -> Ints:
    """The plan's order of the table."""
    return np.argsort(np.argsort(plan.order)[queued(problem)])


def plan_of(problem: Problem, order: Ints) -> Plan:
    """The plan for an order of the table."""
    rows = queued(problem)
    apart = np.setdiff1d(np.arange(problem.size), rows)
    ready = np.maximum(problem.operations.ready, problem.jobs.free * problem.jobs.exclusive)
    apart = apart[np.argsort(ready[apart], kind="stable")]
    return timed(problem, np.concatenate((apart, rows[order])), problem.options.machine)


@loop
def _curved_charge(job: Any, end: float) -> float:
    over, middle = end - job.due, end - job.duration / 2
    late = (over + job.spread) ** 2 / (4 * job.spread) if abs(over) < job.spread else max(0.0, over)
    total = job.slope * end + job.late_price * (
        late if job.exponent == 1 or late == 0 else late**job.exponent
    )
    if job.done_price > 0:
        total += job.done_price * end**job.exponent
    total += job.own_price * max(0.0, end - job.own_due) + job.drift_price * max(0.0, end - job.last_end)
    return float(total + job.crowding_price * job.duration * middle / (middle + job.onset))


@step
def charge(job: Any, end: float) -> float:
    """What the job costs if it ends then, which is no sooner than its duration. It never falls with time."""
    if job.curved:
        return _curved_charge(job, end)
    return float(job.slope * end + job.late_price * max(0.0, end - job.due))


@loop
def _charge_all(table: JobTable, times: Floats) -> None:
    for row in range(times.shape[0]):
        for column in range(times.shape[1]):
            times[row, column] = charge(table[row], times[row, column] + table[row].duration)


def starting_costs(table: JobTable, starts: Floats) -> Floats:
    """By job and column, the charge for a start then, released or not. A single row serves every job."""
    costs = np.maximum(starts, np.zeros((len(table), 1)), order="C")
    _charge_all(table, costs)
    return costs


def starts_of(table: JobTable, order: Ints) -> Floats:
    """By job, when it starts in that order."""
    duration, starts = table["duration"][order], np.empty(len(table))
    before = np.cumsum(duration) - duration
    starts[order] = before + np.maximum.accumulate(table["ready"][order] - before)
    return starts


@loop
def total(table: JobTable, order: Ints) -> float:
    """The sum of the charges in that order."""
    time = result = 0.0
    for index in order:
        time = max(time, table[index].ready) + table[index].duration
        result += charge(table[index], time)
    return result


def busy_span(table: JobTable) -> tuple[float, float]:
    """When the work can begin, and the soonest that all of it can end, which is at least a tick later."""
    first = float(table["ready"].min())
    return first, max(
        first + 1, float((starts_of(table, np.argsort(table["ready"])) + table["duration"]).max())
    )


@loop
def _skip_unreleased(table: JobTable, order: Ints, by_release: Ints, placed: Mask) -> None:
    """Reorder, so that the machine takes the first job that is released, and waits only where none is."""
    time, soonest = 0.0, 0
    for position in range(len(order)):
        while placed[by_release[soonest]]:
            soonest += 1
        time, chosen = max(time, table[by_release[soonest]].ready), position
        while table[order[chosen]].ready > time:
            chosen += 1
        index = order[chosen]
        for place in range(chosen, position, -1):
            order[place] = order[place - 1]
        order[position], placed[index], time = index, True, time + table[index].duration


def order_by(table: JobTable, keys: Floats) -> Ints:
    """The jobs by rising key: strictly, or passing over those that are not released, whichever costs less."""
    strict = np.argsort(keys)
    busy = strict.copy()
    _skip_unreleased(table, busy, np.argsort(table["ready"]), np.zeros(len(table), np.bool_))
    return min(strict, busy, key=partial(total, table))
