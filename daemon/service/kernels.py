"""Loading the daemon's own kernels, those of repair. The first start has to compile them."""

import asyncio

from ...policies.warmup import warm_blocking_repair, warm_repair, warm_side_repair
from ...streams.threads import on_new_thread


class Kernels:
    """Those of the first plan come first: of a plain shop, or of one with side constraints.

    Until all are loaded, shops work on threads, so one that needs others waits off the event loop.
    """

    def __init__(self, *, side_first: bool) -> None:
        with_buffers = [warm_side_repair, warm_repair] if side_first else [warm_repair, warm_side_repair]
        self._steps = [*with_buffers, warm_blocking_repair]
        self.done, self.total = 0, len(self._steps)
        self.first, self.all = asyncio.Event(), asyncio.Event()
        """Set once so many are loaded."""

    async def load(self) -> None:
        for step in self._steps:
            await on_new_thread(step)
            self.done += 1
            self.first.set()
        self.all.set()
