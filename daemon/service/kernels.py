"""Loading the daemon's own kernels, those of repair. The first start has to compile them."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from ...policies import warmup
from ...streams.threads import on_new_thread

_LOADING_SECONDS = 3.0
"""Kernels that take longer are being compiled, not read from the cache."""


class Kernels:
    """The first plans need only the small ones: the two that take long to compile run as Python meanwhile.

    Until all are loaded, shops work on threads, so one that has to wait for any does so off the event loop.
    """

    def __init__(self, *, side_first: bool) -> None:
        variants: list[Callable[[], None]] = [warmup.warm_repair, warmup.warm_side_repair]
        self._variants = variants[::-1] if side_first else variants
        self.done, self.total = 0, len(variants) + 2
        self._first, self.all = asyncio.Event(), asyncio.Event()

    async def load(self) -> None:
        with warmup.interpreted_repair():
            for step in (warmup.warm_first_plans, *self._variants):
                await on_new_thread(step)
                self.done += 1
                self._first.set()
        await on_new_thread(warmup.warm_blocking_repair)
        self.done += 1
        self.all.set()

    async def wait_for_first(self) -> None:
        """Until a first plan can be made. Where the cache has all kernels, until those are loaded too."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.all.wait(), _LOADING_SECONDS)
        await self._first.wait()
