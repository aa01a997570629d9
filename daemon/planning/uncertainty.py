"""How unsure a shop is of its durations, as its problem needs it."""

from collections.abc import Sequence

import numpy as np

from ...policies.forecast import foresee
from ...policies.problem import Problem
from ...schemas.checkpoint import OperationState
from ..shop.progress import choices, duration_on
from ..shop.shop import Shop
from .blocks import OpenJob


def _variance(shop: Shop, operation: OperationState) -> float:
    """What observations leave of it, or else the prior: on its committed machine, or else its fastest."""
    slot = operation.slot
    if slot is not None and shop.is_finished(operation):
        return 0.0
    spans = {slot.machine: duration_on(shop, operation, slot.machine)} if slot else choices(shop, operation)
    machine = min(spans, key=spans.__getitem__, default="")
    belief = operation.beliefs.get(machine)
    return belief.variance if belief else (shop.policy.noise.prior * spans.get(machine, 0)) ** 2


def foreseen(shop: Shop, jobs: Sequence[OpenJob], problem: Problem) -> Problem:
    """The problem of the `jobs`, with what the shop's policy allows for."""
    variance = np.zeros(len(jobs))
    if shop.policy.noise.caution:
        whole = (shop.jobs[job.operations[0].job] for job in jobs)
        variance[:] = [sum(_variance(shop, one) for one in job.operations) for job in whole]
    return foresee(problem, shop.policy, variance / shop.layout.tick**2)
