"""Running kernels, which cannot read a clock, on several threads and within a deadline."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from ..engine import Budget

T = TypeVar("T")
_SLICE_SECONDS = 0.004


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
