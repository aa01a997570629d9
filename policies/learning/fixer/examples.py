"""Windows with the oracle's verdict on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...fix.inputs import Inputs, inputs_of
from ...fix.oracle import Oracle
from ...problem import Ints, Mask, Plan, Problem


class Labelled(NamedTuple):
    """A window's `Inputs`, its operations by start, its candidates, and those that the oracle kept."""

    operations: NDArray[np.float32]
    machines: NDArray[np.float32]
    machine: Ints
    rival: Ints
    order: Ints
    candidates: Mask
    stays: Mask

    @property
    def inputs(self) -> Inputs:
        """What the network sees."""
        return Inputs(self.operations, self.machines, self.machine, self.rival)

    @property
    def queue(self) -> Ints:
        """The candidates by start."""
        return self.order[self.candidates[self.order]]


def label(problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Labelled:
    """Ask the oracle about a window."""
    stays = Oracle().fix(problem, plan, candidates, random)
    return Labelled(*inputs_of(problem, plan), plan.order, candidates, stays)
