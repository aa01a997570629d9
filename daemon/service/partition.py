"""The loop of one partition: read, let each shop plan, commit."""

import asyncio
import heapq
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import InputError
from ...schemas.values import SECOND
from ...streams.log import Batch, Lease, Published, Record
from ...streams.receipts import ticket_in
from ..offline.replay import default_shop_message
from ..planning.decoded_event import DecodedEvent
from ..planning.planner import Clock, rejection_of
from ..shop.shop import Defaults
from .input_progress import InputProgress
from .kernels import Kernels
from .metrics import Metrics
from .receipts import Receipts
from .routing import ShopQueue, addressed, keyed_shop, size_of
from .shop_access import THREADS, ShopAccess
from .shop_directory import Directory
from .shop_runner import CycleResult, ShopRunner
from .shop_solves import ShopSolves
from .workers import Workers

_MOST_RECORDS = 10_000
_QUEUED_BYTES = 64 * 2**20
_SLICE_SECONDS = 0.02
"""How long the event loop is kept, and how long a commit waits for a shop's cycle."""
_ROUND_SECONDS = 0.1
_HEARTBEAT_SECONDS = 1.0


def wall_clock() -> int:
    """The present, in microseconds since the epoch."""
    return time.time_ns() // 1000


class Turn(NamedTuple):
    """A shop's cycle that is worked but not yet durable. The shop is still locked."""

    runner: ShopRunner
    cycle: CycleResult
    began: float
    was_open: bool


class Partition:
    """Runs the shops of one lease, each at its own pace. `lock` is held from reading to committing."""

    def __init__(
        self,
        lease: Lease,
        defaults: Defaults,
        clock: Clock,
        workers: Workers,
        metrics: Metrics,
        directory: Directory,
        kernels: Kernels,
    ) -> None:
        self.lease, self._defaults, self._clock = lease, defaults, clock
        self._metrics, self._directory, self._kernels = metrics, directory, kernels
        self.runners: dict[str, ShopRunner] = {}
        self.knows_shops = False
        self._unrestored: set[str] = set()
        self._removed: dict[str, dict[str, bytes]] = {}
        """What is still stored of the removed shops, so that their `seq` can go on."""
        self._receipts, self._progress = Receipts(), InputProgress(lease.applied_ahead())
        self._solves = ShopSolves(workers, metrics, self._make_due)
        self._threads, self._bursts = asyncio.Semaphore(THREADS), asyncio.Lock()
        self.lock = asyncio.Lock()
        self.last_progress = time.monotonic()
        self._records: deque[Record] = deque()
        self._queues: dict[str, ShopQueue] = {}
        self._queued_bytes = 0
        self._is_blocked = False
        """Whether the next record has to wait for cycles that are under way."""
        self._due: dict[str, None] = {}
        self._turns: dict[str, asyncio.Task[Turn]] = {}
        self._alarms: list[tuple[int, str]] = []
        self._alarm_of: dict[str, int] = {}
        self._wake, self._has_room = asyncio.Event(), asyncio.Event()

    @property
    def restored(self) -> bool:
        return self.knows_shops and not self._unrestored

    async def restore(self) -> None:
        """Take up the stored shops. A large one is restored in its first cycle, while the others work."""
        for name, stored in self.lease.take_state().items():
            runner = self._add_runner(name, stored)
            if runner.is_slow:
                self._unrestored.add(name)
            else:
                runner.restore()
            self._due[name] = None
            self._close_if_gone(runner)
            await self._yield_if_due()
        self.knows_shops = True

    async def run(self, announce: Callable[[ShopRunner, CycleResult], None]) -> None:
        """Work until cancelled or the lease is lost. `announce` gets each cycle once it is durable."""
        reader = asyncio.create_task(self._read())
        reader.add_done_callback(lambda _: self._wake.set())
        try:
            while not reader.done():
                await self._wait()
                async with self.lock:
                    turns = await self._round()
                for runner, cycle, _, _ in turns:
                    self._metrics.count_cycle(cycle, wall_clock())
                    announce(runner, cycle)
                    self._follow_up(runner)
            reader.result()
        finally:
            reader.cancel()
            self._abandon()

    def _abandon(self) -> None:
        self._solves.cancel()
        for runner in self.runners.values():
            runner.abandon()
        for name, turn in self._turns.items():
            if not turn.cancel() and turn.exception() is None:
                self.runners[name].access.lock.release()

    async def _read(self) -> None:
        while True:
            self._records.extend(await self.lease.read(_MOST_RECORDS))
            self._wake.set()
            if len(self._records) >= _MOST_RECORDS:
                self._has_room.clear()
                await self._has_room.wait()

    def _make_due(self, name: str) -> None:
        self._due[name] = None
        self._wake.set()

    async def _wait(self) -> None:
        """Wait for records, a finished cycle or solve, or an alarm."""
        if (self._records and not self._is_blocked) or any(name not in self._turns for name in self._due):
            await asyncio.sleep(0)
        else:
            alarm = (self._alarms[0][0] - wall_clock()) / SECOND if self._alarms else _HEARTBEAT_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(min(alarm, _HEARTBEAT_SECONDS)):
                    await self._wake.wait()
        self._wake.clear()
        self.last_progress = time.monotonic()
        while self._alarms and self._alarms[0][0] <= wall_clock():
            alarm_time, name = heapq.heappop(self._alarms)
            if self._alarm_of.get(name) == alarm_time:
                del self._alarm_of[name]
                self._due[name] = None

    async def _round(self) -> list[Turn]:
        """Start the cycles that are due, and make all that have ended durable at once."""
        began, batch = time.monotonic(), Batch()
        await self._route(batch)
        await self._start_turns()
        turns = [task.result() for task in self._turns.values() if task.done()]
        for turn in turns:
            if turn.runner.name == DEFAULT_SHOP and turn.runner.is_open and not turn.was_open:
                await self._warn_of_default_shop(turn.runner, turn.cycle)
            self._add(batch, turn.runner, turn.cycle)
        self._progress.add_to(batch)
        batch.receipts = self._receipts.take()
        if batch != Batch():
            await self.lease.commit(batch)
            self._metrics.count_commit(batch, time.monotonic() - min([began, *(one.began for one in turns)]))
        return turns

    def _add(self, batch: Batch, runner: ShopRunner, cycle: CycleResult) -> None:
        shop, output = runner.name, cycle.output
        batch.segments += (Published(shop, segment.seq, segment.encode()) for segment in output.segments)
        batch.rejections += ((shop, rejection.encode()) for rejection in output.rejections)
        batch.state |= {(shop, key): value for key, value in cycle.state.items()}
        batch.forecasts |= {(shop, job): forecast for job, forecast in cycle.forecasts}
        for event, _ in cycle.verdicts:
            self._progress.finish(event.record.position)
            self._queued_bytes -= size_of(event)
            if event.record.headers and (ticket := ticket_in(event.record.headers)):
                self._receipts.expect(shop, event.origin, ticket)
        self._receipts.record(runner, cycle)

    async def _start_turns(self) -> None:
        """Shops with events go first. One that takes long goes on by itself, and joins a later commit."""
        deadline = time.monotonic() + _ROUND_SECONDS
        with_events = [name for name in self._queues if name not in self._turns]
        for name in dict.fromkeys([*with_events, *self._due]):
            if name in self._turns:
                continue
            self._due.pop(name, None)
            if name in self.runners:
                turn = self._turns[name] = asyncio.create_task(self._work(self.runners[name]))
                turn.add_done_callback(lambda _: self._wake.set())
                await asyncio.wait([turn], timeout=_SLICE_SECONDS)
            if time.monotonic() > deadline:
                return

    async def _work(self, runner: ShopRunner) -> Turn:
        async with self._queues.get(runner.name, ShopQueue()).gathered(self._bursts):
            return await self._cycle(runner)

    async def _cycle(self, runner: ShopRunner) -> Turn:
        await runner.access.lock.acquire()
        try:
            began, was_open, queue = (
                time.monotonic(),
                runner.is_open,
                self._queues.get(runner.name, ShopQueue()),
            )
            is_long = runner.is_slow or not queue.is_short() or (self._clock == "event" and bool(queue))
            events = queue.take(runner.name, self._defaults.limits)
            work = partial(runner.work, events, wall_clock(), lambda: bool(queue))
            return Turn(runner, await runner.access.run(work, is_long=is_long), began, was_open)
        except BaseException:
            runner.access.lock.release()
            raise

    async def _warn_of_default_shop(self, runner: ShopRunner, cycle: CycleResult) -> None:
        """The key does not count as naming the shop, since senders key such events with the default."""
        event = next((event for event, verdict in cycle.verdicts if verdict in ("applied", "held")), None)
        if event is None or isinstance(event.content, InputError) or event.content.shop is not None:
            return
        if others := await self._directory.configured() - {DEFAULT_SHOP}:
            runner.warn(cycle, "default_shop", default_shop_message(others), event.origin)

    async def _yield_if_due(self) -> None:
        """In long work, let requests and other partitions in now and then."""
        if time.monotonic() - self.last_progress > _SLICE_SECONDS:
            await asyncio.sleep(0)
            self.last_progress = time.monotonic()

    async def _route(self, batch: Batch) -> None:
        """Queue the next records for the shops that are at home here, and put the others in the batch."""
        deadline, self._is_blocked = time.monotonic() + _ROUND_SECONDS, False
        while self._records and self.last_progress < deadline:
            await self._yield_if_due()
            record = self._records[0]
            shop, event = keyed_shop(record, self.runners), None
            if shop is None:
                event = await addressed(
                    record, self._defaults.limits, self.lease, self.runners, self._directory
                )
                shop = event.shop
            if self._must_wait(shop):
                self._is_blocked = True
                break
            if not self._progress.begin(self._records.popleft().position):
                continue
            if event is None or self._admit(event, batch):
                self._queues.setdefault(shop, ShopQueue()).append(event or record)
                self._queued_bytes += size_of(record)
                self._due[shop] = None
            else:
                self._progress.finish(record.position)
        if len(self._records) < _MOST_RECORDS:
            self._has_room.set()

    def _must_wait(self, shop: str) -> bool:
        """At `limits.shops`, a queued event may yet remove a shop, and so make room for this one."""
        lacks_room = shop not in self.runners and len(self.runners) >= self._defaults.limits.shops
        return bool(self._queues) and (
            lacks_room or self._progress.is_full or self._queued_bytes > _QUEUED_BYTES
        )

    def _admit(self, event: DecodedEvent, batch: Batch) -> bool:
        """Give the event's shop a runner. Else forward the event, or reject it for lack of room."""
        if event.shop in self.runners:
            return True
        if not self.lease.owns(event.shop):
            batch.forwards.append((event.shop, event.record))
            return False
        try:
            self._defaults.limits.require(
                "shops", len(self.runners) + 1, "shop: the number of shops in a partition"
            )
        except InputError as error:
            rejection = rejection_of(event.shop, event.origin, error)
            batch.rejections.append((event.shop, rejection.encode()))
            if (ticket := ticket_in(event.record.headers)) is not None:
                self._receipts.refuse(rejection, ticket)
            return False
        self._add_runner(event.shop, self._removed.pop(event.shop, {}))
        return True

    def _add_runner(self, name: str, stored: dict[str, bytes]) -> ShopRunner:
        access, most = ShopAccess(self._threads, self._kernels.all.is_set), self.lease.segment_bytes(name)
        runner = self.runners[name] = ShopRunner(
            name, self._defaults, self._clock, stored, access, most, forecasts=self.lease.takes_forecasts()
        )
        return runner

    def _close_if_gone(self, runner: ShopRunner) -> None:
        """With its runner go a removed shop's trend, shadow results and place under `limits.shops`."""
        if (remains := runner.remains()) is not None:
            self.runners.pop(runner.name, None)
            self._alarm_of.pop(runner.name, None)
            self._unrestored.discard(runner.name)
            if remains:
                self._removed[runner.name] = remains
            if runner.name in self._queues:
                self._add_runner(runner.name, self._removed.pop(runner.name, {}))

    def _follow_up(self, runner: ShopRunner) -> None:
        """After a durable cycle: set the shop's alarm, ask for a solve if it wants one, and unlock it."""
        name, wake = runner.name, runner.wake
        del self._turns[name]
        self._unrestored.discard(name)
        if queue := self._queues.pop(name, None):
            self._queues[name], self._due[name] = queue, None
        self._is_blocked = False
        self._close_if_gone(runner)
        if self.runners.get(name) is runner and not runner.is_loading:
            if wake is not None and wake < self._alarm_of.get(name, wake + 1):
                self._alarm_of[name] = wake
                heapq.heappush(self._alarms, (wake, name))
            self._solves.ask(runner)
        runner.access.lock.release()
