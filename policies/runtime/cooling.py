"""The one driver of simulated annealing: how many moves to make next, and how far it has cooled."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from .budget import Budget, slices

_FEWEST_MOVES = 50


@dataclass(frozen=True)
class Cooling:
    """Geometric cooling over a walk's moves or its budget, whichever ends first.

    The temperature falls in `stages`, so that a walk which its moves end is repeatable.
    """

    moves: int
    hot: float = 1.0
    cold: float = 0.01
    stages: int = 40
    shortest_stage: int = 200

    def steps(self, budget: Budget) -> Iterator[tuple[int, float]]:
        """Counts of moves with the progress, from 0 to 1. However short the budget, the last are cold."""
        stage = max(self.shortest_stage, self.moves // self.stages)
        began, seconds, made = time.monotonic(), budget.left() + 1e-9, 0
        for most in slices(budget, stage):
            if made >= self.moves:
                return
            spent = (time.monotonic() - began) / seconds + 1e-12
            count = min(most, stage - made % stage, max(_FEWEST_MOVES, int(2 * made / spent / self.stages)))
            yield count, max((made - made % stage) / self.moves, int(self.stages * spent) / self.stages)
            made += count

    def temperature(self, progress: float) -> float:
        """That of a step."""
        return float(self.hot * (self.cold / self.hot) ** progress)
