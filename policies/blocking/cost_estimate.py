"""What the jobs that are not planned yet will cost, judged by how far the machines have come."""

from typing import NamedTuple

import numpy as np

from ..constraints.precedence import job_firsts
from ..objectives import job_cost, operation_cost
from ..problem import NEVER, Floats, Ints, Plan, Problem, Weights, owners, shortest_durations
from ..runtime.compiled import loop, step
from .moves import MoveModel, Order, Records, operation_of, record

_PROSPECT = record(floats="advance earliest lead slope due late_slope")


class CostEstimate(NamedTuple):
    """Estimates, drawn from a known plan."""

    jobs: Records
    """By job. Planning it moves the front by `advance`; it then completes `lead` later, and not before
    `earliest`. It costs `slope` a tick from `earliest` on, and `late_slope` more after `due`."""
    machine_weights: Floats
    """The front is a mean over the machines by these, which favour the busiest."""
    concurrency: float
    """How many machines work at a time."""


def cost_estimate_of(problem: Problem, plan: Plan) -> CostEstimate:
    """The estimate, if work goes on at the plan's pace."""
    weights, jobs, options = problem.weights, problem.jobs, problem.options
    firsts, duration, owner = job_firsts(problem), shortest_durations(problem), owners(options.first)
    sizes, chosen = np.diff(firsts), options.machine == plan.machine[owner]
    load = np.bincount(plan.machine, options.duration[chosen], len(problem.machines.free)) + 1e-9
    load[np.bincount(options.machine, minlength=len(load)) == 0] = 0
    # The time in which anything runs: waiting for releases or for a repair says nothing of the pace.
    start, end = plan.start[plan.order], np.maximum.accumulate(plan.end[plan.order])
    span = max(1, min(end[-1] - start[0] - np.maximum(0, start[1:] - end[:-1]).sum(), load.sum()))
    machine_weights = load**2 / (load**2).sum()
    pace = span * load / (load**2).sum()
    advance = np.minimum.reduceat(
        options.duration * np.maximum(pace, 1e-3 * pace.max())[options.machine], options.first[:-1]
    )
    length = np.add.reduceat(duration + problem.operations.lag, firsts[:-1])

    rows = np.zeros(len(sizes), _PROSPECT)
    rows["advance"] = np.add.reduceat(advance, firsts[:-1])
    rows["advance"] *= span / max(rows["advance"].sum(), 1e-9)
    rows["earliest"] = problem.operations.ready[firsts[:-1]] + length
    rows["lead"] = 1.2 * length - 0.8 * length.mean()
    rows["slope"] = (
        weights.weighted_completion * jobs.completion_weight + weights.flow_time + weights.start_delay * sizes
    )
    own_due = problem.operations.due[firsts[1:] - 1]
    rows["due"] = jobs.due if weights.weighted_tardiness else own_due
    rows["late_slope"] = weights.weighted_tardiness * jobs.weight + weights.end_delay * sizes * (
        own_due != NEVER
    )
    return CostEstimate(rows, machine_weights, float(load.sum() / span))


def job_slopes(estimate: CostEstimate) -> Floats:
    """By job, roughly what a tick's delay costs."""
    slopes: Floats = estimate.jobs["slope"] + estimate.jobs["late_slope"] * (estimate.jobs["due"] < NEVER / 2)
    return slopes


@step
def cost_ahead(prospects: Records, jobs: Ints, front: float, passed: int) -> float:
    """What the sum terms will come to for `jobs`, but for `passed`, if they follow the front in turn."""
    total = 0.0
    for job in jobs:
        if job != passed:
            prospect = prospects[job]
            front += prospect.advance
            completion = max(prospect.earliest, front + prospect.lead)
            total += prospect.slope * (completion - prospect.earliest)
            total += prospect.late_slope * max(0.0, completion - prospect.due)
    return total


@loop
def charge(problem: Problem, model: MoveModel, order: Order, pin_price: float) -> float:
    """The sum terms of the timed moves, and the price of the pins that they miss."""
    total = 0.0
    for entry in order:
        operation = operation_of(entry)
        move, end = model.moves[operation], model.moves[operation + 1].arrival
        total += operation_cost(problem, operation, move.machine, move.duration, move.setup, move.start, end)
        total += pin_price * max(0, move.start - move.pin)
        if move.is_last:
            total += job_cost(problem, move.job, end)
    return total


def window_weights(problem: Problem) -> Weights:
    """The weights for a window with more work behind it, which gains from every job that is out early."""
    weights = problem.weights
    return weights._replace(flow_time=weights.flow_time + weights.makespan / len(problem.jobs.due))


def has_sums(problem: Problem) -> bool:
    """Whether `charge` can be anything but 0."""
    return bool(problem.weights.has_sums or (problem.operations.pin >= 0).any())


def least_charges(problem: Problem, estimate: CostEstimate) -> Floats:
    """By job, the part of its `charge` that `cost_ahead` leaves out because no plan avoids it."""
    firsts, duration = job_firsts(problem), shortest_durations(problem)
    operations, rows = problem.operations, estimate.jobs
    before = np.cumsum(duration + operations.lag) - duration
    start = before + (operations.ready - before)[firsts[:-1]][operations.job]
    delays = np.add.reduceat(np.maximum(start, operations.ready) - operations.release, firsts[:-1])
    weights, jobs = problem.weights, problem.jobs
    completion = weights.weighted_completion * jobs.completion_weight * rows["earliest"]
    least: Floats = (
        completion + weights.flow_time * (rows["earliest"] - jobs.release) + weights.start_delay * delays
    )
    return least
