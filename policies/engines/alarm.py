"""Stopping compiled code, which cannot read a clock."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from .engine import Budget

T = TypeVar("T")
_WATCH_SECONDS = 0.005


class Alarm:
    """Rings at the deadline, when patience runs out, or on Ctrl-C."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._progressed: float | None = None
        self.rung = np.zeros(1, np.bool_)
        """A flag for kernels to read."""

    def note_progress(self) -> None:
        """Let the budget's patience count from now. Until the first call, it does not count."""
        self._progressed = time.monotonic()

    def _is_due(self) -> bool:
        patience, since = self._budget.patience, self._progressed
        is_stale = patience is not None and since is not None and time.monotonic() > since + patience
        return is_stale or not self._budget.left()

    def guard(self, work: Callable[[], T]) -> T:
        """Run `work` on another thread, while this one watches the time."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(work)
            try:
                while not (self._is_due() or future.done()):
                    wait([future], _WATCH_SECONDS)
            finally:
                self.rung[0] = True
        return future.result()
