"""Windows with the oracle's verdict on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engines.priced.search import machine_prices
from ...fix.inputs import LOOK_AHEAD_INPUTS, OPERATION_INPUTS, Inputs, inputs_of
from ...fix.oracle import Oracle, look_ahead
from ...problem import Ints, Mask, Plan, Problem
from ...subproblems import leading, part_of, remainder, window_of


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

    def in_format(self, form: int) -> "Labelled":
        """With only the inputs of an earlier format, from 2 on."""
        return self._replace(operations=self.operations[:, : OPERATION_INPUTS[form]])

    def without_look_ahead(self) -> "Labelled":
        """As the network sees it before the compiled search."""
        operations = self.operations.copy()
        operations[:, OPERATION_INPUTS[3] - LOOK_AHEAD_INPUTS :] = 0
        return self._replace(operations=operations)


def label(problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Labelled:
    """Ask the oracle about a window."""
    stays = Oracle().fix(problem, plan, candidates, random)
    inputs = inputs_of(problem, plan, ahead=look_ahead(problem, plan, random))
    return Labelled(*inputs, plan.order, candidates, stays)


def label_book(
    problem: Problem, plan: Plan, candidates: Mask, size: int, random: np.random.Generator
) -> Labelled:
    """Ask the oracle about an order book's candidates, `size` operations at a time. The inputs see it all."""
    stays, rank = candidates.copy(), np.argsort(plan.order)
    for first in range(0, int(rank[candidates].max()) + 1, size * 2 // 3):
        placed = rank < first
        rest = remainder(problem, plan, placed) if first else problem
        rest_plan = part_of(rest, plan, ~placed)
        window = leading(rest_plan, size)
        part, rows = window_of(rest, window), np.flatnonzero(~placed)[window]
        stays[rows] = Oracle().fix(part, part_of(part, rest_plan, window), candidates[rows], random)
    inputs = inputs_of(problem, plan, curves=machine_prices(problem, plan))
    return Labelled(*inputs, plan.order, candidates, stays)
