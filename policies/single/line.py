"""A one-machine problem as a record per job. An order of the jobs is all there is to decide."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import loop, step
from ..problem import NEVER, NONE, Floats, Ints, Plan, Problem
from ..timing import timed

Line = NDArray[Any]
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


def blank_line(size: int) -> Line:
    """Jobs that cost nothing."""
    line = np.zeros(size, JOB)
    line["due"], line["exponent"], line["onset"] = NEVER, 1, 1
    return line


def queued(problem: Problem) -> Ints:
    """The operations that have a machine to wait for: all but those on one whose work takes no time."""
    first = problem.options.first[:-1]
    machine = problem.options.machine[first]
    return np.flatnonzero(np.bincount(machine, problem.options.duration[first])[machine])


def line_of(problem: Problem) -> Line:
    """The `queued` operations, where there are no `obstacles`. Their total lacks only a constant."""
    weights, operations, jobs = problem.weights, problem.operations, problem.jobs
    line, straight = blank_line(problem.size), jobs.exponent == 1
    machine_free = problem.machines.free[problem.options.machine]
    line["duration"] = problem.options.duration
    line["ready"] = np.maximum(operations.ready, np.maximum(machine_free, jobs.free * jobs.exclusive))
    growth = jobs.span ** (1 - jobs.exponent)
    done_price = weights.weighted_completion * jobs.completion_weight * growth
    line["slope"] = weights.flow_time + weights.start_delay + done_price * straight
    line["due"], line["late_price"] = jobs.due, weights.weighted_tardiness * jobs.weight * growth
    line["exponent"], line["done_price"], line["spread"] = jobs.exponent, done_price * ~straight, jobs.spread
    line["own_due"], line["own_price"] = operations.due, weights.end_delay * (operations.due != NEVER)
    line["last_end"] = operations.last_start + problem.options.duration
    line["drift_price"] = weights.stability * (operations.last_machine != NONE)
    line["crowding_price"], line["onset"] = problem.crowding
    extras = line["spread"] + line["own_price"] + line["drift_price"] + line["crowding_price"]
    line["curved"] = ~straight | (extras > 0)
    return line[queued(problem)]


def order_in(problem: Problem, plan: Plan) -> Ints:
    """The plan's order of the line."""
    return np.argsort(np.argsort(plan.order)[queued(problem)])


def plan_of(problem: Problem, order: Ints) -> Plan:
    """The plan for an order of the line."""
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
def _charge_all(line: Line, times: Floats) -> None:
    for row in range(times.shape[0]):
        for column in range(times.shape[1]):
            times[row, column] = charge(line[row], times[row, column] + line[row].duration)


def starting_costs(line: Line, starts: Floats) -> Floats:
    """By job and column, the charge for a start then, released or not. A single row serves every job."""
    costs = np.maximum(starts, np.zeros((len(line), 1)), order="C")
    _charge_all(line, costs)
    return costs


def starts_of(line: Line, order: Ints) -> Floats:
    """By job, when it starts in that order."""
    duration, starts = line["duration"][order], np.empty(len(line))
    before = np.cumsum(duration) - duration
    starts[order] = before + np.maximum.accumulate(line["ready"][order] - before)
    return starts


@loop
def total(line: Line, order: Ints) -> float:
    """The sum of the charges in that order."""
    time = result = 0.0
    for index in order:
        time = max(time, line[index].ready) + line[index].duration
        result += charge(line[index], time)
    return result


def busy_span(line: Line) -> tuple[float, float]:
    """When the work can begin, and the soonest that all of it can end, which is at least a tick later."""
    first = float(line["ready"].min())
    return first, max(first + 1, float((starts_of(line, np.argsort(line["ready"])) + line["duration"]).max()))
