"""Solver processes that can be killed."""

import asyncio
import os
import pickle
import sys
import time
from asyncio.subprocess import PIPE
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import structlog

from ...policies.warmup import solving_steps
from ...schemas.errors import InputError
from ..planning.background import Slice, SliceResult
from ..planning.solve_task import SolveResult, SolveTask
from . import worker_process
from .worker_calls import Call, slice_call, solve_call

T = TypeVar("T")
logger = structlog.get_logger()

_START_SECONDS = 1200.0
"""Enough to compile the kernels on a slow machine."""
_RESTART_SECONDS = 1.0
_FAIR_SECONDS = 3.0
"""A solve that has run this long is ended once another shop waits for a worker."""
_LOOK_SECONDS, _ENDING_SECONDS = 0.1, 10.0
"""How often that is looked at, and how long the worker then has to hand in its best plan."""
_LARGE_BYTES = 2**20
_NICENESS, _SPARE_NICENESS = 10, 17
"""Optimisation yields the cores to repair, and spare workers yield them to both."""


class SolverError(Exception):
    """A task brought no result. `reason` is `timeout`, `crash` or `error`."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Request(NamedTuple):
    """A call that is made only once a worker is free."""

    is_background: bool
    make_call: Callable[[], Awaitable[Call[Any] | None]]
    future: "asyncio.Future[Any]"
    must_end: Callable[[float], bool] | None = None
    """Whether work that has run so many seconds is to be cut short."""


async def _answer(process: asyncio.subprocess.Process) -> Any:
    assert process.stdout is not None
    (length,) = worker_process.LENGTH.unpack(await process.stdout.readexactly(worker_process.LENGTH.size))
    return pickle.loads(await process.stdout.readexactly(length))


async def _send(process: asyncio.subprocess.Process, call: Call[Any]) -> None:
    """A large problem goes in pieces, so that it is never copied whole."""
    assert process.stdin is not None
    for part in worker_process.frame(call.load):
        for first in range(0, len(part), _LARGE_BYTES):
            process.stdin.write(part[first : first + _LARGE_BYTES])
            await process.stdin.drain()


async def _answer_in_time(process: asyncio.subprocess.Process, must_end: Callable[[float], bool]) -> Any:
    """Raises `TimeoutError` where the worker does not end when asked."""
    began, answer = time.monotonic(), asyncio.create_task(_answer(process))
    try:
        async with asyncio.timeout(None) as limit:
            while not (await asyncio.wait([answer], timeout=_LOOK_SECONDS))[0]:
                if limit.when() is None and must_end(time.monotonic() - began):
                    limit.reschedule(asyncio.get_running_loop().time() + _ENDING_SECONDS)
                    with suppress(ProcessLookupError):
                        process.send_signal(worker_process.PREEMPT)
        return answer.result()
    finally:
        answer.cancel()


async def _perform(process: asyncio.subprocess.Process, call: Call[Any], request: Request) -> Any:
    """The worker takes the call, loads what that needs and works, each within its own time."""
    working = (
        partial(_answer_in_time, process, request.must_end) if request.must_end else partial(_answer, process)
    )
    for step, seconds in (
        (partial(_send, process, call), call.seconds),
        (partial(_answer, process), call.seconds),
        (partial(_answer, process), _START_SECONDS),
        (working, call.seconds),
    ):
        try:
            async with asyncio.timeout(seconds):
                answer = await step()
        except TimeoutError:
            raise SolverError(
                "timeout", f"the worker gave no answer in time, of {seconds:.1f} s at most"
            ) from None
        except (asyncio.IncompleteReadError, ConnectionError):
            raise SolverError("crash", "the worker died") from None
        if isinstance(answer, str):
            raise SolverError("error", answer)
        if isinstance(answer, InputError):
            raise answer
    return answer


async def _serve(request: Request, process: asyncio.subprocess.Process) -> bool:
    """Serve a request; return whether the process is fit for another."""
    make_call, future = request.make_call, request.future
    try:
        call = None if future.done() else await make_call()
        result = None if call is None else await _perform(process, call, request)
    except Exception as error:
        if not future.done():
            future.set_exception(error)
        return not isinstance(error, SolverError) or error.reason == "error"
    if not future.done():
        future.set_result(result)
    return True


async def _spawn(*command: str) -> asyncio.subprocess.Process:
    """Keep trying while the machine is out of memory or processes: repair goes on without a worker."""
    while True:
        try:
            # Its own group keeps Ctrl-C from it. In a session of its own, Linux would ignore its niceness.
            return await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, process_group=0)
        except OSError as error:
            logger.error("a worker failed to start", error=str(error))
            await asyncio.sleep(_RESTART_SECONDS)


class Workers:
    """Serves requests first come, first served, and background work only while nothing else wants a core.

    A worker that hangs or dies is replaced. `spare` workers start only when they are first needed, and get
    the CPU that the others leave.
    """

    def __init__(self, count: int, *, spare: bool = False, side: bool = False) -> None:
        self._count, self._spare, self._side = count, spare, side
        self.steps_done, self.steps = 0, len(solving_steps(side=side))
        """Of a worker's start. With `side` that includes the search for side constraints."""
        self._needed = asyncio.Event()
        self._requests: asyncio.Queue[Request] = asyncio.Queue()
        self._one_slice = asyncio.Lock()
        self._in_background: list[asyncio.subprocess.Process] = []
        self._urgent, self._is_idle = 0, asyncio.Event()
        self._is_idle.set()

    @property
    def started(self) -> bool:
        """Whether a worker has loaded its kernels and model."""
        return self.steps_done == self.steps

    async def solve(
        self, make_task: Callable[[], Awaitable[SolveTask | None]], is_outdated: Callable[[], bool] = bool
    ) -> SolveResult | None:
        """Wait for a worker, and only then make the task, so that it is fresh. Raises `SolverError`.

        A solve that `is_outdated`, or has had its share while others wait, ends with its best plan so far.
        """

        async def make_call() -> Call[SolveResult] | None:
            return None if (task := await make_task()) is None else solve_call(task)

        def must_end(seconds: float) -> bool:
            return is_outdated() or (seconds > _FAIR_SECONDS and self._urgent > self._count)

        return await self.call(make_call, must_end=must_end)

    async def call(
        self,
        make_call: Callable[[], Awaitable[Call[T] | None]],
        patience: float | None = None,
        must_end: Callable[[float], bool] | None = None,
    ) -> T | None:
        """As `solve`, for any work and `patience` seconds at most. Raises the work's `InputError` too."""
        self._urgent += 1
        self._is_idle.clear()
        while self._in_background:
            with suppress(ProcessLookupError):
                self._in_background.pop().send_signal(worker_process.PREEMPT)
        try:
            async with asyncio.timeout(patience):
                return await self._queued(make_call, must_end, is_background=False)
        except TimeoutError:
            raise SolverError("timeout", f"no worker gave an answer within {patience:.0f} s") from None
        finally:
            self._urgent -= 1
            if not self._urgent:
                self._is_idle.set()

    async def in_background(self, make_slice: Callable[[], Awaitable[Slice | None]]) -> SliceResult | None:
        """As `solve`, once no other call is under way. Slices take all cores, so they run one at a time."""

        async def make_call() -> Call[SliceResult] | None:
            return None if self._urgent or (task := await make_slice()) is None else slice_call(task)

        async with self._one_slice:
            await self._is_idle.wait()
            return await self._queued(make_call, lambda _: self._urgent > 0, is_background=True)

    def _queued(
        self,
        make_call: Callable[[], Awaitable[Call[T] | None]],
        must_end: Callable[[float], bool] | None,
        *,
        is_background: bool,
    ) -> Awaitable[T | None]:
        future: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()
        self._requests.put_nowait(Request(is_background, make_call, future, must_end))
        self._needed.set()
        return future

    async def run(self) -> None:
        """Keep the workers alive until cancelled."""
        if self._spare:
            await self._needed.wait()
        await asyncio.gather(*(self._keep_one() for _ in range(self._count)))

    async def _keep_one(self) -> None:
        niceness = _SPARE_NICENESS if self._spare else _NICENESS
        command = sys.executable, "-P", "-m", worker_process.__name__, str(os.getpid()), str(niceness)
        while True:
            process = await _spawn(*command, *[worker_process.SIDE] * self._side)
            try:
                for done in range(1, self.steps + 1):
                    await asyncio.wait_for(_answer(process), _START_SECONDS)
                    self.steps_done = max(self.steps_done, done)
                while (request := await self._next_request(process)) and await self._serve(request, process):
                    pass
            except (asyncio.IncompleteReadError, TimeoutError):
                logger.error("a worker failed to start")
                await asyncio.sleep(_RESTART_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()

    async def _serve(self, request: Request, process: asyncio.subprocess.Process) -> bool:
        self._in_background += [process] * request.is_background
        try:
            return await _serve(request, process)
        finally:
            self._in_background = [other for other in self._in_background if other is not process]

    async def _next_request(self, process: asyncio.subprocess.Process) -> Request | None:
        """None if the process dies first, so that no shop loses a solve to it."""
        request, death = asyncio.create_task(self._requests.get()), asyncio.create_task(process.wait())
        try:
            await asyncio.wait((request, death), return_when=asyncio.FIRST_COMPLETED)
            if request.done():
                return request.result()
            logger.warning("an idle worker died", status=process.returncode)
            return None
        finally:
            request.cancel()
            death.cancel()
