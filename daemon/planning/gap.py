"""How much a better draft could still gain."""

from typing import NamedTuple

import numpy as np

from ...policies.assembly import weights_of
from ...policies.bounds import lower_bound
from ...policies.objectives import cost
from ...policies.problem import UNCROWDED
from ...schemas.policy import Policy
from ...schemas.values import SECOND
from .draft import Board


class Gap(NamedTuple):
    """The policy's objective over the jobs of the draft, in seconds, and what no draft goes below.

    Both take the committed work as given.
    """

    objective: float = 0.0
    lower_bound: float = 0.0


def gap(board: Board | None, policy: Policy) -> Gap:
    """The draft's gap, without the terms that only steer the search: headroom, caution and stability."""
    if board is None:
        return Gap()
    problem, tick = board.problem, board.tick / SECOND
    stated = problem._replace(
        weights=weights_of(policy.objective)._replace(stability=0.0),
        jobs=problem.jobs._replace(spread=np.zeros_like(problem.jobs.spread)),
        crowding=UNCROWDED,
    )
    return Gap(round(cost(stated, board.plan) * tick, 3), round(lower_bound(stated) * tick, 3))
