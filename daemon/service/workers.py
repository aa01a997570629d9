"""Solver processes that can be killed."""

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import structlog

from ..planning.optimising import Result, Task
from . import solver

logger = structlog.get_logger()

_GRACE_SECONDS = 2.0
_GRACE_PER_OPERATION = 1e-4
"""A worker is killed this long after its budget."""
_START_SECONDS = 1200.0
"""Enough to compile the kernels on a slow machine."""
_RESTART_SECONDS = 1.0


class SolverError(Exception):
    """A task brought no result. `reason` is `timeout`, `crash` or `error`."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


Order = tuple[Callable[[], Task | None], "asyncio.Future[Result | None]"]


async def _answer(process: asyncio.subprocess.Process) -> Any:
    assert process.stdout is not None
    (length,) = solver.LENGTH.unpack(await process.stdout.readexactly(solver.LENGTH.size))
    return pickle.loads(await process.stdout.readexactly(length))


async def _perform(process: asyncio.subprocess.Process, task: Task) -> Result:
    assert process.stdin is not None
    deadline = 1.25 * task.policy.solve.budget + _GRACE_SECONDS + _GRACE_PER_OPERATION * task.problem.size
    try:
        async with asyncio.timeout(deadline):
            process.stdin.write(solver.frame(task))
            await process.stdin.drain()
            answer = await _answer(process)
    except TimeoutError:
        raise SolverError("timeout", f"the worker gave no answer within {deadline:.1f} s") from None
    except (asyncio.IncompleteReadError, ConnectionError):
        raise SolverError("crash", "the worker died") from None
    if not isinstance(answer, Result):
        raise SolverError("error", str(answer))
    return answer


async def _fill(order: Order, process: asyncio.subprocess.Process) -> bool:
    """Serve an order; return whether the process is fit for another."""
    make_task, future = order
    try:
        task = None if future.done() else make_task()
        result = None if task is None else await _perform(process, task)
    except Exception as error:
        if not future.done():
            future.set_exception(error)
        return not isinstance(error, SolverError) or error.reason == "error"
    if not future.done():
        future.set_result(result)
    return True


class Workers:
    """Serves requests first come, first served. A worker that hangs or dies is replaced."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._orders: asyncio.Queue[Order] = asyncio.Queue()
        self.started = False
        """Whether a worker has loaded its kernels and model."""

    async def solve(self, make_task: Callable[[], Task | None]) -> Result | None:
        """Wait for a worker, and only then make the task, so that it is fresh. Raises `SolverError`."""
        future: asyncio.Future[Result | None] = asyncio.get_running_loop().create_future()
        self._orders.put_nowait((make_task, future))
        return await future

    async def run(self) -> None:
        """Keep the workers alive until cancelled."""
        await asyncio.gather(*(self._keep_one() for _ in range(self._count)))

    async def _keep_one(self) -> None:
        command = sys.executable, "-P", "-m", solver.__name__, str(os.getpid())
        while True:
            # Its own group keeps Ctrl-C from it. In a session of its own, Linux would ignore its niceness.
            process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, process_group=0)
            try:
                await asyncio.wait_for(_answer(process), _START_SECONDS)
                self.started = True
                while (order := await self._next_order(process)) and await _fill(order, process):
                    pass
            except (asyncio.IncompleteReadError, TimeoutError):
                logger.error("a worker failed to start")
                await asyncio.sleep(_RESTART_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()

    async def _next_order(self, process: asyncio.subprocess.Process) -> Order | None:
        """None if the process dies first, so that no shop loses a solve to it."""
        order, death = asyncio.create_task(self._orders.get()), asyncio.create_task(process.wait())
        try:
            await asyncio.wait((order, death), return_when=asyncio.FIRST_COMPLETED)
            if order.done():
                return order.result()
            logger.warning("an idle worker died", status=process.returncode)
            return None
        finally:
            order.cancel()
            death.cancel()
