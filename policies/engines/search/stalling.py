"""Giving up a search that has stopped gaining."""

import math
import time

from ..engine import Budget


class Progress:
    """The least cost so far, and when it was found. Threads may share it."""

    def __init__(self, budget: Budget, cost: float) -> None:
        self._patience = math.inf if budget.patience is None else budget.patience
        self._least, self._since = cost, time.monotonic()

    def note(self, cost: float) -> None:
        """Hear of a plan's cost."""
        if cost < self._least:
            self._least, self._since = cost, time.monotonic()

    def has_stalled(self) -> bool:
        """Whether the budget's patience has passed without a gain."""
        return time.monotonic() - self._since >= self._patience


def patient_share(budget: Budget) -> Budget:
    """The budget for one walk of annealing, which gains only as it ends and so must end within patience."""
    return budget if budget.patience is None else budget.share(1, budget.patience)
