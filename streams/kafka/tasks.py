"""Tasks that end together."""

import asyncio
from collections.abc import Collection, Coroutine
from typing import Any


async def cancel(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Cancel tasks, and return once they have cleaned up."""
    for task in tasks:
        if not task.cancelling():
            task.cancel()
    await asyncio.shield(asyncio.gather(*tasks, return_exceptions=True))


async def race(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Run until the first one ends, and raise its error as it is, where a task group would wrap it."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        await cancel(tasks)
    for task in tasks:
        if task in done:
            task.result()
