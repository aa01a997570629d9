"""What a search may spend, and how kernels, which cannot read a clock, are kept within it."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
UNHURRIED = 1e9
"""Seconds that never run out. Only the count of its moves then ends a walk, which makes it repeatable."""
_SLICE_SECONDS = 0.004
_WATCH_SECONDS = 0.005
_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """What an engine may spend.

    `deadline` is on `time.monotonic`. Unless `thorough`, an engine stops once more time is unlikely to pay.
    """

    deadline: float
    seed: int = 0
    thorough: bool = False
    threads: int = min(_CORES, 8)
    abandoned: threading.Event = field(default_factory=threading.Event)
    patience: float | None = None
    """The seconds without a better plan after which to stop; None leaves that to the engine."""

    @classmethod
    def of(cls, seconds: float, seed: int = 0, *, thorough: bool = False) -> "Budget":
        """A budget that ends `seconds` from now."""
        return cls(time.monotonic() + seconds, seed, thorough)

    def left(self) -> float:
        """The seconds until the deadline; none once the work is `abandoned`."""
        return 0.0 if self.abandoned.is_set() else max(0.0, self.deadline - time.monotonic())

    def share(self, fraction: float, most: float = float("inf")) -> "Budget":
        """A budget for a `fraction` of the time that is left, and for no more than `most` seconds."""
        return replace(self, deadline=time.monotonic() + min(most, fraction * self.left()))


def slices(budget: Budget, most: int) -> Iterator[int]:
    """Iteration counts, up to `most`, that each take a few milliseconds, until the deadline."""
    count = 8
    while budget.left():
        began = time.monotonic()
        yield count
        took = max(time.monotonic() - began, 1e-6)
        count = max(1, min(most, 8 * count, int(count * _SLICE_SECONDS / took)))


def on_threads(budget: Budget, work: Callable[[np.random.Generator], T]) -> list[T]:
    """Run `work` once on each of the budget's threads, each with random numbers of its own."""
    with ThreadPoolExecutor(budget.threads) as pool:
        try:
            return list(pool.map(work, np.random.default_rng(budget.seed).spawn(budget.threads)))
        except BaseException:  # Ctrl-C must not wait for the deadline.
            budget.abandoned.set()
            raise


def patient_share(budget: Budget) -> Budget:
    """The budget for one walk of annealing, which gains only as it ends and so must end within patience."""
    return budget if budget.patience is None else budget.share(1, budget.patience)


class Stall:
    """The one rule for giving up: the budget's patience has passed without a better plan.

    Without a first `cost`, the wait for one does not count. Threads may share it.
    """

    def __init__(self, budget: Budget, cost: float = math.inf) -> None:
        self._patience = math.inf if budget.patience is None else budget.patience
        self._least = self._since = math.inf
        self.note(cost)

    def note(self, cost: float) -> None:
        """Hear of a plan's cost."""
        if cost < self._least:
            self._least, self._since = cost, time.monotonic()

    def has_stalled(self) -> bool:
        """Whether it is time to give up."""
        return time.monotonic() - self._since >= self._patience


def watched(work: Callable[[], T], stop: Callable[[], Any], budget: Budget, stall: Stall) -> T:
    """Run `work` on another thread, and `stop` it at the deadline, on a stall or on Ctrl-C."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while wait([future], _WATCH_SECONDS).not_done:
                if not budget.left() or stall.has_stalled():
                    stop()
        finally:
            stop()
    return future.result()
