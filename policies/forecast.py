"""What a live plan allows for but cannot see: work still to arrive, and durations that turn out otherwise."""

import numpy as np

from ..schemas.policy import Policy
from .assembly import weights_of
from .problem import Crowding, Floats, Problem, shortest_durations

_ENGINES = ("auto", "search")
"""The engines that can plan for it. Others would be judged by terms that they do not know."""
_CROWDING = 6
"""The price of machine time far ahead, per unit of headroom and of a mean job's price for tardiness."""
_ONSET = 2
"""In mean durations."""
_EARLINESS = 0.35
"""Beside that price, flow time and start delay need only this share of the headroom."""


def foresee(problem: Problem, policy: Policy, variance: Floats) -> Problem:
    """The problem with each job's spread, and the price of machine time, that the policy asks for.

    `variance` is that of each job's unfinished work, in ticks. An even spread of its square root times √3
    has the same.
    """
    if policy.solve.engine not in _ENGINES or problem.blocking.blocks:
        return problem
    spread = policy.noise.caution * np.sqrt(3 * variance)
    problem = problem._replace(jobs=problem.jobs._replace(spread=spread))
    objective, headroom = policy.objective, policy.solve.headroom
    weights = weights_of(objective, _EARLINESS * headroom)
    if weights == weights_of(objective):
        return problem
    lateness = objective.weighted_tardiness * float(problem.jobs.weight.mean()) + objective.end_delay
    onset = _ONSET * max(1.0, float(shortest_durations(problem).mean()))
    return problem._replace(weights=weights, crowding=Crowding(_CROWDING * headroom * lateness, onset))
