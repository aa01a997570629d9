"""The loop of one partition: read, plan, commit."""

import asyncio
import heapq
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress

import structlog

from ...schemas.decoding import DEFAULT_SHOP, shop_of
from ...schemas.errors import InputError, quote
from ...schemas.events import ShopRemoved
from ...schemas.values import SECOND
from ...streams.log import Batch, Lease, Published, Record
from ...streams.receipts import ticket_in
from ..planning.messages import Letter, open_record
from ..planning.planner import Clock, rejection_of
from ..shop.shop import Defaults
from .desk import Desk, Turn
from .directory import Directory
from .metrics import Metrics
from .receipts import Receipts
from .workers import SolverError, Workers

logger = structlog.get_logger()

_FEWEST_RECORDS, _MOST_RECORDS = 250, 5_000
_CYCLE_SECONDS = 1.0
"""A cycle takes the records that wait, up to about as many as it can apply in this time.

A repair and a checkpoint cost much the same for one event as for a thousand, so long cycles catch up sooner.
"""
_SLICE_SECONDS = 0.02
_LINGER_SECONDS, _LULL_SECONDS = 0.2, 0.03
_HEARTBEAT_SECONDS = 1.0


def wall_clock() -> int:
    """The present, in microseconds since the epoch."""
    return time.time_ns() // 1000


def _add(batch: Batch, shop: str, turn: Turn) -> None:
    batch.segments += (Published(shop, segment.seq, segment.encode()) for segment in turn.output.segments)
    batch.rejections += ((shop, rejection.encode()) for rejection in turn.output.rejections)
    batch.state |= {(shop, key): value for key, value in turn.state.items()}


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
        self.desks: dict[str, Desk] = {}
        self._removed: dict[str, dict[str, bytes]] = {}
        """What is still stored of the removed shops, so that their `seq` can go on."""
        self._receipts = Receipts()
        self.lock = asyncio.Lock()
        self.beat = time.monotonic()
        """When the loop last made progress."""
        self._records: deque[Record] = deque()
        self._appetite = _FEWEST_RECORDS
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
            self._close_if_gone(self.desks[name])
            await self._give_way()
        self.restored = True

    async def run(self, announce: Callable[[Desk, Turn], None]) -> None:
        """Work until cancelled or the lease is lost. `announce` hears of each turn once it is durable."""
        reader = asyncio.create_task(self._read())
        reader.add_done_callback(lambda _: self._news.set())
        try:
            while not reader.done():
                await self._wait()
                await self._linger()
                async with self.lock:
                    turns = await self._cycle()
                for desk, turn in turns:
                    self._metrics.count_turn(turn, wall_clock())
                    announce(desk, turn)
                    if desk.name in self.desks:
                        self._follow_up(desk)
            reader.result()
        finally:
            for task in (reader, *self._solves.values()):
                task.cancel()

    async def _read(self) -> None:
        while True:
            self._records.extend(await self.lease.read(_MOST_RECORDS))
            self._news.set()
            if len(self._records) >= _MOST_RECORDS:
                self._hungry.clear()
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

    async def _linger(self) -> None:
        """In a flood, gather records until a lull, since each cycle has its own cost."""
        deadline, gathered = time.monotonic() + _LINGER_SECONDS, 0
        while max(gathered, _FEWEST_RECORDS) < len(self._records) < self._appetite:
            if time.monotonic() > deadline:
                return
            gathered = len(self._records)
            await asyncio.sleep(_LULL_SECONDS)

    async def _cycle(self) -> list[tuple[Desk, Turn]]:
        """Plan every shop that has news, and make all of it durable at once."""
        began, batch = time.monotonic(), Batch()
        mail = await self._sort_mail(batch)
        turns = await self._deliver(mail)
        spent = time.monotonic() - began
        if taken := sum(map(len, mail.values())):
            affordable = int(taken * min(4, _CYCLE_SECONDS / (spent + 1e-6)))
            self._appetite = max(_FEWEST_RECORDS, min(_MOST_RECORDS, affordable))
        patience = time.monotonic() + max(_SLICE_SECONDS, spent / 2)
        while self._due and time.monotonic() < patience:
            if (name := self._due.pop()) in self.desks:
                turns.append(await self._work(name, []))
                self._receipts.record(*turns[-1])
        for desk, turn in turns:
            _add(batch, desk.name, turn)
            self._close_if_gone(desk)
        batch.receipts = self._receipts.take()
        if batch != Batch():
            await self.lease.commit(batch)
            self._metrics.count_commit(batch, time.monotonic() - began)
        return turns

    async def _deliver(self, mail: dict[str, list[Letter]]) -> list[tuple[Desk, Turn]]:
        """Give each shop its letters."""
        default = self.desks[DEFAULT_SHOP] if DEFAULT_SHOP in mail else None
        was_closed, turns = default is not None and not default.is_open, []
        for name, letters in mail.items():
            self._due.discard(name)
            turns.append(await self._work(name, letters))
        for desk, turn in turns:
            if desk is default and was_closed and desk.is_open:
                await self._warn_of_default_shop(desk, turn)
            self._receipts.record(desk, turn)
        return turns

    async def _work(self, name: str, letters: list[Letter]) -> tuple[Desk, Turn]:
        await self._give_way()
        return self.desks[name], self.desks[name].work(letters, wall_clock())

    async def _warn_of_default_shop(self, desk: Desk, turn: Turn) -> None:
        """The key does not count as naming the shop, since senders key such events with the default."""
        letter = next((letter for letter, verdict in turn.verdicts if verdict in ("applied", "held")), None)
        if letter is None or isinstance(letter.content, InputError) or letter.content.shop is not None:
            return
        if others := await self._directory.configured() - {DEFAULT_SHOP}:
            message = (
                f"the event has no shop, so it opened the shop {DEFAULT_SHOP!r} beside {quote(min(others))}"
            )
            desk.warn(turn, "default_shop", message, letter.origin)

    async def _give_way(self) -> None:
        """In a long cycle, let requests and other partitions in now and then."""
        if time.monotonic() - self.beat > _SLICE_SECONDS:
            await asyncio.sleep(0)
            self.beat = time.monotonic()

    async def _sort_mail(self, batch: Batch) -> dict[str, list[Letter]]:
        """Take the next records: by shop those that are at home here, and into the batch the others.

        A `shop.removed` is the last, so that what follows finds the shop gone and its place free.
        """
        mail: dict[str, list[Letter]] = defaultdict(list)
        for _ in range(min(self._appetite, len(self._records))):
            await self._give_way()
            record = self._records.popleft()
            letter, batch.position = open_record(record, self._defaults.limits), record.position + 1
            if not letter.shop.isascii():
                letter = letter._replace(shop=await self._stored_name(letter, record))
            if letter.shop not in self.desks and not self.lease.owns(letter.shop):
                batch.forwards.append((letter.shop, record))
            elif self._admit(letter, record, batch):
                mail[letter.shop].append(letter)
                if isinstance(letter.content, ShopRemoved):
                    break
        if len(self._records) < _MOST_RECORDS:
            self._hungry.set()
        return mail

    async def _stored_name(self, letter: Letter, record: Record) -> str:
        spelled = shop_of(letter.document or {}, record.key, self._defaults.limits, as_spelled=True)
        return spelled if spelled in self.desks else await self._directory.stored_name(spelled)

    def _admit(self, letter: Letter, record: Record, batch: Batch) -> bool:
        """Give the letter's shop a desk, or reject the letter where there is no room for one."""
        ticket = ticket_in(record.headers) if record.headers else None
        try:
            self._open_desk(letter.shop)
        except InputError as error:
            rejection = rejection_of(letter.shop, letter.origin, error)
            batch.rejections.append((letter.shop, rejection.encode()))
            if ticket is not None:
                self._receipts.refuse(rejection, ticket)
            return False
        if ticket is not None:
            self._receipts.expect(letter.shop, letter.origin, ticket)
        return True

    def _open_desk(self, name: str) -> None:
        if name not in self.desks:
            self._defaults.limits.require(
                "shops", len(self.desks) + 1, "shop: the number of shops in a partition"
            )
            self.desks[name] = Desk(name, self._defaults, self._clock, self._removed.pop(name, {}))

    def _close_if_gone(self, desk: Desk) -> None:
        """With its desk go a removed shop's trend, shadow results and place under `limits.shops`."""
        if (remains := desk.remains()) is not None:
            self.desks.pop(desk.name, None)
            self._alarm_of.pop(desk.name, None)
            if remains:
                self._removed[desk.name] = remains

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
