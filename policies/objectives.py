"""What a plan costs. Every term but steadiness grows, or stays, when an operation ends later."""

import numpy as np

from .constraints.pins import missed_pins
from .placement import duration_on
from .problem import NO_TIME_PRICE, NONE, UNSTEADY, Ints, Plan, Problem, Weights, for_kernels
from .runtime.compiled import loop, step

MISSED_PIN = 1e7
"""The cost of each tick by which a pin is missed, per unit of weight."""


@loop
def _raised(ticks: float, span: float, exponent: float) -> float:
    return float(span * (ticks / span) ** exponent) if ticks > 0 else 0.0


@step
def job_cost(problem: Problem, job: int, completion: int) -> float:
    """The terms that depend on when the job completes."""
    weights, jobs = problem.weights, problem.jobs
    over, spread = completion - jobs.due[job], jobs.spread[job]
    late = (over + spread) ** 2 / (4 * spread) if abs(over) < spread else max(0.0, over)
    done, exponent = float(completion), jobs.exponent[job]
    if exponent != 1:
        late, done = _raised(late, jobs.span[job], exponent), _raised(done, jobs.span[job], exponent)
    total = weights.weighted_tardiness * jobs.weight[job] * late
    total += weights.weighted_completion * jobs.completion_weight[job] * done
    return float(total + weights.flow_time * (completion - jobs.release[job]))


@step
def operation_cost(
    problem: Problem, operation: int, machine: int, duration: int, setup: int, start: int, end: int
) -> float:
    """The terms that depend on one operation's slot."""
    weights, operations = problem.weights, problem.operations
    total = weights.start_delay * (start - operations.release[operation]) + weights.setup_time * setup
    total += weights.end_delay * max(0, end - operations.due[operation])
    if weights.stability > 0 and operations.last_machine[operation] != NONE:
        moved = duration if machine != operations.last_machine[operation] else 0
        total += weights.stability * (moved + max(0, start - operations.last_start[operation]))
    steadiness = problem.steadiness
    if steadiness.price > 0 and operations.last_machine[operation] != NONE:
        last_start = operations.last_start[operation]
        changed = machine != operations.last_machine[operation] or abs(start - last_start) > steadiness.leeway
        total += steadiness.price * (changed and last_start < steadiness.until)
    if problem.crowding.price > 0:
        middle = start + duration / 2
        total += problem.crowding.price * duration * middle / (middle + problem.crowding.onset)
    return float(total)


def has_operation_costs(problem: Problem) -> bool:
    """Whether a search must charge each operation: for its own cost, or for a pin."""
    weights = problem.weights
    own_terms = weights.start_delay or weights.end_delay or weights.setup_time or weights.stability
    steered = problem.crowding.price or problem.steadiness.price
    return bool(own_terms or steered or (problem.operations.pin != NONE).any())


def as_stated(problem: Problem) -> Problem:
    """The problem without the allowances that only steer a search."""
    jobs = problem.jobs._replace(spread=0 * problem.jobs.spread)
    return problem._replace(jobs=jobs, crowding=NO_TIME_PRICE, steadiness=UNSTEADY)


@loop
def _cost(problem: Problem, plan: Plan, completion: Ints) -> float:
    total, makespan = 0.0, 0
    for operation in plan.order:
        machine, start, end = plan.machine[operation], plan.start[operation], plan.end[operation]
        duration = duration_on(problem, operation, machine)
        total += operation_cost(problem, operation, machine, duration, plan.setup[operation], start, end)
    for job in range(len(completion)):
        total += job_cost(problem, job, completion[job])
        makespan = max(makespan, completion[job])
    return total + problem.weights.makespan * makespan


def completions(problem: Problem, plan: Plan) -> Ints:
    """When each job completes, with its work outside the problem."""
    completion = problem.jobs.free.copy()
    np.maximum.at(completion, problem.operations.job, plan.end + problem.operations.tail)
    return completion


def pin_price(problem: Problem) -> float:
    """What a tick's delay of a pinned operation costs: more than any gain elsewhere."""
    jobs = problem.jobs
    reach = max(problem.operations.ready.max(initial=0), problem.machines.free.max(initial=0))
    farthest = 1 + (reach - jobs.due.min(initial=0)) / jobs.span
    slopes = np.maximum(jobs.weight, jobs.completion_weight) * farthest ** np.maximum(jobs.exponent - 1, 0)
    return MISSED_PIN * sum(problem.weights) * float(slopes.max(initial=1.0))


def cost(problem: Problem, plan: Plan) -> float:
    """The weighted sum of the terms, in ticks, with a prohibitive price on missed pins."""
    total = _cost(for_kernels(problem), plan, completions(problem, plan))
    missed = missed_pins(problem, plan)
    if missed.any():
        total += pin_price(problem) * float((plan.start - problem.operations.pin)[missed].sum())
    return total


def terms(problem: Problem, plan: Plan) -> dict[str, float]:
    """Each term's own value, in ticks."""
    completion, certain = completions(problem, plan), for_kernels(as_stated(problem))
    return {
        name: _cost(certain._replace(weights=Weights(**{name: 1.0})), plan, completion)
        for name in Weights._fields
    }


def meets(value: float, bound: float) -> bool:
    """Whether a cost is down to a bound, but for the error of floating point."""
    return value <= bound + 1e-6 + 1e-12 * abs(bound)
