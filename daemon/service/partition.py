"""The loop of one partition: read, plan, commit."""

import asyncio
import heapq
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress

import structlog

from ...schemas.decoding import DEFAULT_SHOP, shop_of
from ...schemas.errors import InputError
from ...schemas.events import ShopRemoved
from ...schemas.values import SECOND
from ...streams.log import Batch, Lease, Published, Record
from ...streams.receipts import ticket_in
from ..offline.replay import default_shop_message
from ..planning.decoded_event import DecodedEvent, decode_record
from ..planning.planner import Clock, rejection_of
from ..shop.shop import Defaults
from .metrics import Metrics
from .receipts import Receipts
from .shop_directory import Directory
from .shop_runner import CycleResult, ShopRunner
from .workers import SolverError, Workers

logger = structlog.get_logger()

_FEWEST_RECORDS, _MOST_RECORDS = 250, 10_000
_BATCH_GROWTH = 4
_CYCLE_SECONDS = 1.0
"""A cycle takes the records that wait, up to about as many as it can apply in this time.

A repair and a checkpoint cost much the same for one event as for a thousand, so long cycles catch up sooner.
"""
_SLICE_SECONDS = 0.02
_GATHER_SECONDS, _QUIET_SECONDS = 0.2, 0.03
_HEARTBEAT_SECONDS = 1.0


def wall_clock() -> int:
    """The present, in microseconds since the epoch."""
    return time.time_ns() // 1000


def _add(batch: Batch, shop: str, cycle: CycleResult) -> None:
    batch.segments += (Published(shop, segment.seq, segment.encode()) for segment in cycle.output.segments)
    batch.rejections += ((shop, rejection.encode()) for rejection in cycle.output.rejections)
    batch.state |= {(shop, key): value for key, value in cycle.state.items()}


class Partition:
    """Runs the shops of one lease. Hold `lock` to see them only as they are durable."""

    def __init__(
        self,
        lease: Lease,
        defaults: Defaults,
        clock: Clock,
        workers: Workers,
        metrics: Metrics,
        directory: Directory,
    ) -> None:
        self.lease, self._defaults, self._clock = lease, defaults, clock
        self._workers, self._metrics, self._directory = workers, metrics, directory
        self.restored = False
        self.runners: dict[str, ShopRunner] = {}
        self._removed: dict[str, dict[str, bytes]] = {}
        """What is still stored of the removed shops, so that their `seq` can go on."""
        self._receipts = Receipts()
        self.lock = asyncio.Lock()
        self.last_progress = time.monotonic()
        self._records: deque[Record] = deque()
        self._batch_size = _FEWEST_RECORDS
        self._due: set[str] = set()
        self._alarms: list[tuple[int, str]] = []
        self._alarm_of: dict[str, int] = {}
        self._solves: dict[str, asyncio.Task[None]] = {}
        self._slices: dict[str, asyncio.Task[None]] = {}
        self._wake, self._has_room = asyncio.Event(), asyncio.Event()

    async def restore(self) -> None:
        """Bring the stored shops back, letting other work in between."""
        for name, stored in self.lease.take_state().items():
            self.runners[name] = ShopRunner(name, self._defaults, self._clock, stored)
            self._due.add(name)
            self._close_if_gone(self.runners[name])
            await self._yield_if_due()
        self.restored = True

    async def run(self, announce: Callable[[ShopRunner, CycleResult], None]) -> None:
        """Work until cancelled or the lease is lost. `announce` gets each cycle once it is durable."""
        reader = asyncio.create_task(self._read())
        reader.add_done_callback(lambda _: self._wake.set())
        try:
            while not reader.done():
                await self._wait()
                await self._gather()
                async with self.lock:
                    cycles = await self._cycle()
                for runner, cycle in cycles:
                    self._metrics.count_cycle(cycle, wall_clock())
                    announce(runner, cycle)
                    if runner.name in self.runners:
                        self._follow_up(runner)
            reader.result()
        finally:
            for task in (reader, *self._solves.values(), *self._slices.values()):
                task.cancel()

    async def _read(self) -> None:
        while True:
            self._records.extend(await self.lease.read(_MOST_RECORDS))
            self._wake.set()
            if len(self._records) >= _MOST_RECORDS:
                self._has_room.clear()
                await self._has_room.wait()

    async def _wait(self) -> None:
        """Wait for records, a finished solve or an alarm."""
        if self._records or self._due:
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
                self._due.add(name)

    async def _gather(self) -> None:
        """In a burst, gather records until none has come for a moment, since each cycle has its own cost."""
        deadline, gathered = time.monotonic() + _GATHER_SECONDS, 0
        while max(gathered, _FEWEST_RECORDS) < len(self._records) < self._batch_size:
            if time.monotonic() > deadline:
                return
            gathered = len(self._records)
            await asyncio.sleep(_QUIET_SECONDS)

    async def _cycle(self) -> list[tuple[ShopRunner, CycleResult]]:
        """Plan every shop that has events or is due, and make all of it durable at once."""
        began, batch = time.monotonic(), Batch()
        by_shop = await self._group_by_shop(batch)
        cycles = await self._deliver(by_shop)
        spent = time.monotonic() - began
        if taken := sum(map(len, by_shop.values())):
            affordable = int(taken * min(_BATCH_GROWTH, _CYCLE_SECONDS / (spent + 1e-6)))
            self._batch_size = max(_FEWEST_RECORDS, min(_MOST_RECORDS, affordable))
        deadline = time.monotonic() + max(_SLICE_SECONDS, spent / 2)
        while self._due and time.monotonic() < deadline:
            if (name := self._due.pop()) in self.runners:
                cycles.append(await self._work(name, []))
                self._receipts.record(*cycles[-1])
        for runner, cycle in cycles:
            _add(batch, runner.name, cycle)
            self._close_if_gone(runner)
        batch.receipts = self._receipts.take()
        if batch != Batch():
            await self.lease.commit(batch)
            self._metrics.count_commit(batch, time.monotonic() - began)
        return cycles

    async def _deliver(self, by_shop: dict[str, list[DecodedEvent]]) -> list[tuple[ShopRunner, CycleResult]]:
        """Give each shop its events."""
        default = self.runners[DEFAULT_SHOP] if DEFAULT_SHOP in by_shop else None
        was_closed, cycles = default is not None and not default.is_open, []
        for name, events in by_shop.items():
            self._due.discard(name)
            cycles.append(await self._work(name, events))
        for runner, cycle in cycles:
            if runner is default and was_closed and runner.is_open:
                await self._warn_of_default_shop(runner, cycle)
            self._receipts.record(runner, cycle)
        return cycles

    async def _work(self, name: str, events: list[DecodedEvent]) -> tuple[ShopRunner, CycleResult]:
        await self._yield_if_due()
        return self.runners[name], self.runners[name].work(events, wall_clock())

    async def _warn_of_default_shop(self, runner: ShopRunner, cycle: CycleResult) -> None:
        """The key does not count as naming the shop, since senders key such events with the default."""
        event = next((event for event, verdict in cycle.verdicts if verdict in ("applied", "held")), None)
        if event is None or isinstance(event.content, InputError) or event.content.shop is not None:
            return
        if others := await self._directory.configured() - {DEFAULT_SHOP}:
            runner.warn(cycle, "default_shop", default_shop_message(others), event.origin)

    async def _yield_if_due(self) -> None:
        """In a long cycle, let requests and other partitions in now and then."""
        if time.monotonic() - self.last_progress > _SLICE_SECONDS:
            await asyncio.sleep(0)
            self.last_progress = time.monotonic()

    async def _group_by_shop(self, batch: Batch) -> dict[str, list[DecodedEvent]]:
        """Take the next records: by shop those that are at home here, and into the batch the others.

        A `shop.removed` is the last, so that what follows finds the shop gone and its place free.
        """
        by_shop: dict[str, list[DecodedEvent]] = defaultdict(list)
        for _ in range(min(self._batch_size, len(self._records))):
            await self._yield_if_due()
            record = self._records.popleft()
            event, batch.position = decode_record(record, self._defaults.limits), record.position + 1
            if not event.shop.isascii():
                event = event._replace(shop=await self._stored_name(event))
            if event.shop not in self.runners and not self.lease.owns(event.shop):
                batch.forwards.append((event.shop, record))
            elif self._admit(event, record, batch):
                by_shop[event.shop].append(event)
                if isinstance(event.content, ShopRemoved):
                    break
        if len(self._records) < _MOST_RECORDS:
            self._has_room.set()
        return by_shop

    async def _stored_name(self, event: DecodedEvent) -> str:
        limits = self._defaults.limits
        spelled = shop_of(event.document(limits), event.record.key, limits, as_spelled=True)
        return spelled if spelled in self.runners else await self._directory.stored_name(spelled)

    def _admit(self, event: DecodedEvent, record: Record, batch: Batch) -> bool:
        """Give the event's shop a runner, or reject the event where there is no room for one."""
        ticket = ticket_in(record.headers) if record.headers else None
        try:
            self._open_runner(event.shop)
        except InputError as error:
            rejection = rejection_of(event.shop, event.origin, error)
            batch.rejections.append((event.shop, rejection.encode()))
            if ticket is not None:
                self._receipts.refuse(rejection, ticket)
            return False
        if ticket is not None:
            self._receipts.expect(event.shop, event.origin, ticket)
        return True

    def _open_runner(self, name: str) -> None:
        if name not in self.runners:
            self._defaults.limits.require(
                "shops", len(self.runners) + 1, "shop: the number of shops in a partition"
            )
            self.runners[name] = ShopRunner(name, self._defaults, self._clock, self._removed.pop(name, {}))

    def _close_if_gone(self, runner: ShopRunner) -> None:
        """With its runner go a removed shop's trend, shadow results and place under `limits.shops`."""
        if (remains := runner.remains()) is not None:
            self.runners.pop(runner.name, None)
            self._alarm_of.pop(runner.name, None)
            if remains:
                self._removed[runner.name] = remains

    def _follow_up(self, runner: ShopRunner) -> None:
        """Set the shop's alarm, and ask for a solve if it wants one."""
        wake = runner.planner.wake
        if self._clock == "wall" and wake is not None and wake < self._alarm_of.get(runner.name, wake + 1):
            self._alarm_of[runner.name] = wake
            heapq.heappush(self._alarms, (wake, runner.name))
        if runner.planner.wants_solve and runner.name not in self._solves and not runner.outcomes:
            self._solves[runner.name] = asyncio.create_task(self._solve(runner))
        elif runner.planner.wants_slice and runner.name not in self._slices:
            self._slices[runner.name] = asyncio.create_task(self._improve(runner))

    def _note_failure(self, runner: ShopRunner, error: Exception) -> None:
        reason = error.reason if isinstance(error, SolverError) else "error"
        logger.warning(
            "a solve failed; the repaired plan stays", shop=runner.name, reason=reason, detail=str(error)
        )
        self._metrics.solver_failures.labels(reason).inc()

    async def _improve(self, runner: ShopRunner) -> None:
        """Run slices until a sweep is done. None of them changes the shop, so they need no cycle."""
        planner = runner.planner
        while planner.wants_slice and planner is runner.planner and self.runners.get(runner.name) is runner:
            try:
                if (result := await self._workers.in_background(planner.next_slice)) is not None:
                    self._metrics.background.inc(result.seconds)
                    planner.note_slice(result)
            except Exception as error:
                self._note_failure(runner, error)
                planner.note_slice(None)
        del self._slices[runner.name]
        self._due.add(runner.name)
        self._wake.set()

    async def _solve(self, runner: ShopRunner) -> None:
        planner, result = runner.planner, None
        try:
            result = await self._workers.solve(planner.task)
        except Exception as error:
            self._note_failure(runner, error)
        if result is not None:
            self._metrics.count_solve(result, planner.shop.policy)
        if planner is runner.planner:
            runner.outcomes.append(result and result.outcome)
        del self._solves[runner.name]
        self._due.add(runner.name)
        self._wake.set()
