"""Threads for blocking work. Unlike an executor's, they never hold up the process's exit."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")
_CLOSE_SECONDS = 2.0


class ClientThread:
    """Runs calls one at a time, in order."""

    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        Thread(target=self._work, name=name, daemon=True).start()

    def _work(self) -> None:
        while call := self._calls.get():
            _settle(*call)
            del call

    def run(self, function: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        """Cancelling the result withdraws a call that has not begun, and lets one that has run on."""
        result: Future[T] = Future()
        self._calls.put((result, partial(function, *arguments)))
        return asyncio.wrap_future(result)

    async def close(self, last: Callable[[], object] = lambda: None) -> None:
        """Run `last` after the earlier calls, however long they take, and wait for that briefly."""
        done = self.run(last)
        self._calls.put(None)
        await asyncio.wait([done], timeout=_CLOSE_SECONDS)


def on_new_thread(function: Callable[[], T]) -> asyncio.Future[T]:
    """Cancelling the result lets the call run on."""
    result: Future[T] = Future()
    Thread(target=_settle, args=(result, function), daemon=True).start()
    return asyncio.wrap_future(result)


def _settle(result: Future[T], function: Callable[[], T]) -> None:
    if result.set_running_or_notify_cancel():
        try:
            result.set_result(function())
        except Exception as error:
            result.set_exception(error)
