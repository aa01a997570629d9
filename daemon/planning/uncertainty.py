"""How unsure a shop is of its durations, as its problem needs it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...policies.forecast import foresee
from ...policies.problem import Problem
from ...schemas.checkpoint import OperationState
from ..shop.progress import duration_on
from ..shop.shop import Placed, Shop


class Doubt(NamedTuple):
    """Of some of a job's work: the variance that observations leave, and the other durations' squares."""

    job: str
    observed: float
    squares: float


def doubt_of(job: str, operations: Iterable[tuple[OperationState, Mapping[str, int]]]) -> Doubt:
    """Each operation comes with its durations by machine, and is taken on the fastest."""
    observed = squares = 0.0
    for operation, spans in operations:
        machine = min(spans, key=spans.__getitem__, default="")
        if belief := operation.beliefs.get(machine):
            observed += belief.variance
        else:
            squares += spans.get(machine, 0) ** 2
    return Doubt(job, observed, squares)


def foreseen(shop: Shop, doubts: Sequence[Doubt], placed: Placed, problem: Problem) -> Problem:
    """The problem with what the policy allows for. `doubts` are of each job's work that is not `placed`."""
    variance, prior = np.zeros(len(doubts)), shop.policy.noise.prior**2
    if shop.policy.noise.caution:
        variance[:] = [observed + prior * squares for _, observed, squares in doubts]
        numbers = {doubt.job: number for number, doubt in enumerate(doubts)}
        for machine, line in shop.lines.items():
            for one in line:
                if one.job in numbers and placed(one) and not shop.is_finished(one):
                    doubt = doubt_of(one.job, [(one, {machine: duration_on(shop, one, machine)})])
                    variance[numbers[one.job]] += doubt.observed + prior * doubt.squares
    return foresee(problem, shop.policy, variance / shop.layout.tick**2)
