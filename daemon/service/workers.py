"""Solver processes that can be killed."""

import asyncio
import pickle
import sys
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
        while True:
            pipe = asyncio.subprocess.PIPE
            command = sys.executable, "-P", "-m", solver.__name__
            process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, start_new_session=True
            )
            try:
                await _answer(process)
                self.started = True
                while await self._serve_order(process):
                    pass
            except asyncio.IncompleteReadError:
                logger.error("a worker died as it started")
                await asyncio.sleep(_RESTART_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()

    async def _serve_order(self, process: asyncio.subprocess.Process) -> bool:
        """Serve the next order; return whether the process is fit for another."""
        make_task, future = await self._orders.get()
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
