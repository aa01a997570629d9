"""The loop of one partition: read, plan, commit."""

import asyncio
import heapq
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress

import structlog

from ...schemas.errors import InputError
from ...schemas.values import SECOND
from ...streams.log import Batch, Lease, Published, Record
from ..planning.messages import Letter, open_record
from ..planning.planner import Clock, rejection_of
from ..shop.shop import Defaults
from .desk import Desk, Turn
from .metrics import Metrics
from .workers import SolverError, Workers

logger = structlog.get_logger()

_MOST_RECORDS = 1_000
_CYCLE_SECONDS = 0.05
"""A cycle takes about as many records as it can apply in this time."""
_HEARTBEAT_SECONDS = 1.0


def wall_clock() -> int:
    """The present, in microseconds since the epoch."""
    return time.time_ns() // 1000


class Partition:
    """Runs the shops of one lease. Hold `lock` to see them only as they are durable."""

    def __init__(
        self, lease: Lease, defaults: Defaults, clock: Clock, workers: Workers, metrics: Metrics
    ) -> None:
        self.lease, self._defaults, self._clock = lease, defaults, clock
        self._workers, self._metrics = workers, metrics
        self.restored = False
        self.desks: dict[str, Desk] = {}
        self.lock = asyncio.Lock()
        self.beat = time.monotonic()
        """When the loop last came round."""
        self._records: deque[Record] = deque()
        self._appetite = 50
        self._due: set[str] = set()
        self._alarms: list[tuple[int, str]] = []
        self._alarm_of: dict[str, int] = {}
        self._solves: dict[str, asyncio.Task[None]] = {}
        self._news, self._hungry = asyncio.Event(), asyncio.Event()

    async def restore(self) -> None:
        """Bring the stored shops back, letting other work in between."""
        for name, stored in self.lease.take_state().items():
            self.desks[name] = Desk(name, self._defaults, self._clock, stored)
            self._due.add(name)
            self.beat = time.monotonic()
            await asyncio.sleep(0)
        self.restored = True

    async def run(self, announce: Callable[[Desk, Turn], None]) -> None:
        """Work until cancelled or the lease is lost. `announce` hears of each turn once it is durable."""
        reader = asyncio.create_task(self._read())
        reader.add_done_callback(lambda _: self._news.set())
        try:
            while not reader.done():
                await self._wait()
                async with self.lock:
                    turns = await self._cycle()
                for desk, turn in turns:
                    self._metrics.count_turn(turn, wall_clock())
                    announce(desk, turn)
                    self._follow_up(desk)
            reader.result()
        finally:
            for task in (reader, *self._solves.values()):
                task.cancel()

    async def _read(self) -> None:
        while True:
            self._records += await self.lease.read(_MOST_RECORDS)
            self._hungry.clear()
            self._news.set()
            await self._hungry.wait()

    async def _wait(self) -> None:
        """Wait for records, a finished solve or an alarm."""
        if self._records or self._due:
            await asyncio.sleep(0)
        else:
            alarm = (self._alarms[0][0] - wall_clock()) / SECOND if self._alarms else _HEARTBEAT_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(min(alarm, _HEARTBEAT_SECONDS)):
                    await self._news.wait()
        self._news.clear()
        self.beat = time.monotonic()
        while self._alarms and self._alarms[0][0] <= wall_clock():
            alarm_time, name = heapq.heappop(self._alarms)
            if self._alarm_of.get(name) == alarm_time:
                del self._alarm_of[name]
                self._due.add(name)

    async def _cycle(self) -> list[tuple[Desk, Turn]]:
        """Plan every shop that has news, and make all of it durable at once."""
        began, batch = time.monotonic(), Batch()
        mail = self._sort_mail(batch)
        turns = [
            (self.desks[name], self.desks[name].work(letters, wall_clock())) for name, letters in mail.items()
        ]
        if taken := sum(map(len, mail.values())):
            affordable = int(taken * _CYCLE_SECONDS / (time.monotonic() - began + 1e-6))
            self._appetite = max(20, min(_MOST_RECORDS, affordable, 4 * self._appetite))
        self._due -= mail.keys()
        patience = time.monotonic() + _CYCLE_SECONDS / 2
        while self._due and time.monotonic() < patience:
            desk = self.desks[self._due.pop()]
            turns.append((desk, desk.work([], wall_clock())))
        for desk, turn in turns:
            batch.segments += [
                Published(desk.name, segment.seq, segment.encode()) for segment in turn.output.segments
            ]
            batch.rejections += [(desk.name, rejection.encode()) for rejection in turn.output.rejections]
            batch.state |= {(desk.name, key): value for key, value in turn.state.items()}
        if batch != Batch():
            await self.lease.commit(batch)
            self._metrics.count_commit(batch, time.monotonic() - began)
        return turns

    def _sort_mail(self, batch: Batch) -> dict[str, list[Letter]]:
        """Take the next records: by shop those that are at home here, and into the batch the others."""
        mail: dict[str, list[Letter]] = defaultdict(list)
        for _ in range(min(self._appetite, len(self._records))):
            record = self._records.popleft()
            letter, batch.position = open_record(record, self._defaults.limits), record.position + 1
            if not self.lease.owns(letter.shop):
                batch.forwards.append((letter.shop, record))
                continue
            try:
                self._open_desk(letter.shop)
                mail[letter.shop].append(letter)
            except InputError as error:
                batch.rejections.append(
                    (letter.shop, rejection_of(letter.shop, letter.origin, error).encode())
                )
        if len(self._records) < self._appetite:
            self._hungry.set()
        return mail

    def _open_desk(self, name: str) -> None:
        if name not in self.desks:
            self._defaults.limits.require(
                "shops", len(self.desks) + 1, "shop: the number of shops in a partition"
            )
            self.desks[name] = Desk(name, self._defaults, self._clock, {})

    def _follow_up(self, desk: Desk) -> None:
        """Set the shop's alarm, and ask for a solve if it wants one."""
        wake = desk.planner.wake
        if self._clock == "wall" and wake is not None and wake < self._alarm_of.get(desk.name, wake + 1):
            self._alarm_of[desk.name] = wake
            heapq.heappush(self._alarms, (wake, desk.name))
        if desk.planner.wants_solve and desk.name not in self._solves and not desk.outcomes:
            self._solves[desk.name] = asyncio.create_task(self._solve(desk))

    async def _solve(self, desk: Desk) -> None:
        planner, result = desk.planner, None
        try:
            result = await self._workers.solve(planner.task)
        except Exception as error:
            reason = error.reason if isinstance(error, SolverError) else "error"
            logger.warning(
                "a solve failed; the repaired plan stays", shop=desk.name, reason=reason, detail=str(error)
            )
            self._metrics.solver_failures.labels(reason).inc()
        if result is not None:
            self._metrics.count_solve(result, planner.shop.policy)
        if planner is desk.planner:
            desk.outcomes.append(result and result.outcome)
        del self._solves[desk.name]
        self._due.add(desk.name)
        self._news.set()
