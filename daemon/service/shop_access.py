"""Taking turns at one shop, and keeping its long work off the event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from ...streams.log import LeaseLostError
from ...streams.threads import on_new_thread

T = TypeVar("T")

THREADS = 4
"""So many shops of a partition may be at long work at once. Each thread slows the event loop a little."""


class ShopAccess:
    """Only the holder of `lock` may touch the shop. A cycle holds it until its changes are durable."""

    def __init__(self, threads: asyncio.Semaphore, has_kernels: Callable[[], bool] = lambda: True) -> None:
        self.lock, self._threads = asyncio.Lock(), threads
        self.has_kernels = has_kernels
        """Until the daemon has them all, any work on the shop may have to compile some."""
        self.is_lost = False
        """Whether the partition has gone, and with it any assurance that what the shop holds is durable."""

    @asynccontextmanager
    async def held(self, patience: float | None = None) -> AsyncIterator[None]:
        """Between two cycles. Raises `TimeoutError` where the shop is not free within `patience` seconds."""
        async with asyncio.timeout(patience):
            await self.lock.acquire()
        try:
            if self.is_lost:
                raise LeaseLostError("the shop is being restored; try again soon")
            yield
        finally:
            self.lock.release()

    async def run(self, work: Callable[[], T], *, is_long: bool) -> T:
        """For the holder of the lock, who must not be cancelled unless the shop is lost."""
        if not is_long:
            return work()
        async with self._threads:
            return await on_new_thread(work)

    async def visit(self, work: Callable[[], T], is_long: Callable[[], bool], patience: float | None) -> T:
        """Do the work between two cycles. If the caller is cancelled, the shop stays locked until it ends."""

        async def in_turn() -> T:
            async with self.held(patience):
                return await self.run(work, is_long=is_long())

        task = asyncio.create_task(in_turn())
        task.add_done_callback(lambda _: task.cancelled() or task.exception())
        return await asyncio.shield(task)
