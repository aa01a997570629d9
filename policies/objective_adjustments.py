"""What a plan allows for but cannot see.

That is later arrivals, the work beyond its window, noisy durations, and people who prepare the near future.
"""

import numpy as np

from ..schemas.policy import Policy
from .features import SMALLEST_BOOK, features, is_order_book, machines_used
from .objectives import cost
from .problem import NONE, Floats, Ints, MachineTimePrice, Mask, Plan, Problem, Steadiness, shortest_durations
from .problem_builder import weights_of

ENGINES = ("auto", "search")
"""The engines that can plan for it. Others would be judged by terms that they do not know."""
_TIME_PRICE = 6
"""The price of machine time far ahead, per unit of headroom and of a mean job's price for tardiness."""
_ONSET = 2
"""In mean durations."""
_EARLINESS = 0.35
"""Beside that price, flow time and start delay need only this share of the headroom."""
_PASSED_ON = 0.7
"""The share of a delay that reaches the work beyond a window; idle time absorbs the rest."""
_NEAR_OPERATIONS, _LEEWAY = 6, 0.6
"""The near future is so many operations for each machine. A start may move by so many mean durations."""


def add_allowances(problem: Problem, policy: Policy, variance: Floats) -> Problem:
    """The problem with each job's spread, and the price of machine time, that the policy asks for.

    `variance` is that of each job's unfinished work, in ticks. An even spread of its square root times √3
    has the same.
    """
    if policy.solve.engine not in ENGINES or problem.blocking.blocks:
        return problem
    spread = policy.noise.caution * np.sqrt(3 * variance)
    problem = problem._replace(jobs=problem.jobs._replace(spread=spread))
    objective, headroom = policy.objective, policy.solve.headroom
    # A book's flow times grow with the square of its size, and would soon outweigh its due dates.
    share = (SMALLEST_BOOK / problem.size) ** 2 if is_order_book(problem) else 1.0
    weights = weights_of(objective, _EARLINESS * headroom * share)
    if weights == weights_of(objective):
        return problem
    lateness = objective.weighted_tardiness * float(problem.jobs.weight.mean()) + objective.end_delay
    onset = _ONSET * max(1.0, float(shortest_durations(problem).mean()))
    return problem._replace(
        weights=weights, crowding=MachineTimePrice(_TIME_PRICE * headroom * lateness, onset)
    )


def near_future(problem: Problem) -> int:
    """How many of an order book's first operations are kept steady."""
    return _NEAR_OPERATIONS * machines_used(problem)


def add_steadiness(problem: Problem, policy: Policy) -> Problem:
    """The problem with a price on changing the near future of its last plan, if it is an order book."""
    last_starts = problem.operations.last_start[problem.operations.last_machine != NONE]
    is_wanted = policy.solve.steadiness and policy.solve.engine in ENGINES and len(last_starts)
    if not is_wanted or not is_order_book(problem):
        return problem
    duration, last = (
        float(shortest_durations(problem).mean()),
        min(near_future(problem), len(last_starts)) - 1,
    )
    price = (
        policy.solve.steadiness * duration * problem.weights.weighted_tardiness * problem.jobs.weight.mean()
    )
    until = int(np.partition(last_starts, last)[last]) + 1
    return problem._replace(steadiness=Steadiness(float(price), until, int(_LEEWAY * duration)))


def anchored_starts(problem: Problem, plan: Plan) -> Ints:
    """The starts to remember: within the leeway the old ones, so that small moves count together."""
    operations, steadiness = problem.operations, problem.steadiness
    is_kept = (plan.machine == operations.last_machine) & (operations.last_start < steadiness.until)
    is_kept &= (abs(plan.start - operations.last_start) <= steadiness.leeway) & (steadiness.price > 0)
    return np.where(is_kept, operations.last_start, plan.start)


def add_backlog_cost(part: Problem, problem: Problem, plan: Plan, window: Mask, policy: Policy) -> Problem:
    """The `part` that a window cuts from a problem, with the price of delaying the work beyond it.

    A tick of work or setup on one machine delays all that work by a tick over the number of machines.
    """
    if policy.solve.engine not in ENGINES or window.all() or "sum objectives" not in features(problem):
        return part
    delay = max(1, int((plan.end - plan.start).mean()))
    later = plan._replace(start=plan.start + delay * ~window, end=plan.end + delay * ~window)
    unpinned = problem._replace(operations=problem.operations._replace(pin=np.full(problem.size, NONE)))
    price = _PASSED_ON * (cost(unpinned, later) - cost(unpinned, plan)) / delay / len(np.unique(plan.machine))
    if price <= 0:
        return part
    total = price + part.crowding.price
    crowding = MachineTimePrice(total, 1 + part.crowding.onset * part.crowding.price / total)
    weights = part.weights._replace(setup_time=part.weights.setup_time + price)
    return part._replace(weights=weights, crowding=crowding)
