"""What the daemon asks of a log.

Input is split into partitions. Whoever holds a partition's `Lease` is its only writer: it is given
the state that earlier holders stored, reads the events behind that state, and commits what it decided.
"""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ..schemas.errors import InputError, quote


class LogError(Exception):
    """The log cannot be used; the message says why."""


class LogSettingError(LogError, InputError):
    """The log was given a setting that cannot be right, whatever the state of its storage."""


class LeaseLostError(LogError):
    """A commit has an unknown outcome. The holder must let this propagate and forget what it knows."""


Spans = Sequence[Sequence[int]]
"""Runs of positions, each as its first and the one behind its last."""


def positions_in(spans: Spans) -> set[int]:
    return {position for first, end in spans for position in range(first, end)}


class Record(NamedTuple):
    """One input message. `time` is when it was logged, in microseconds since the epoch.

    `partition` and `offset` are where its producer put it, also after it was forwarded. `position` is its
    place in the lease's own partition.
    """

    key: bytes | None
    value: bytes | None
    time: int
    partition: int
    offset: int
    position: int
    headers: Sequence[tuple[str, bytes]] = ()


class Published(NamedTuple):
    """An encoded segment."""

    shop: str
    seq: int
    value: bytes


@dataclass
class Batch:
    """What becomes durable together, or not at all.

    `position` is that of the first record not yet applied, and `ahead` has all later ones that are; None
    leaves either as it was. `state` maps a shop and a key to a value of any size, or to None to delete it.
    `rejections` and `forwards` pair a shop with what goes to it, and `receipts` a sender that waits with
    what it is told. `forecasts` maps a shop and a job to its forecast, or to None to delete that.
    """

    position: int | None = None
    segments: list[Published] = field(default_factory=list)
    rejections: list[tuple[str, bytes]] = field(default_factory=list)
    state: dict[tuple[str, str], bytes | None] = field(default_factory=dict)
    forwards: list[tuple[str, Record]] = field(default_factory=list)
    receipts: list[tuple[str, bytes]] = field(default_factory=list)
    ahead: Spans | None = None
    forecasts: dict[tuple[str, str], bytes | None] = field(default_factory=dict)


class Contents(NamedTuple):
    """What a log must hand to another: the stored values by shop and key, and the events not yet applied."""

    state: dict[str, dict[str, bytes]]
    waiting: list[Record]

    def require_new(self, stored: Iterable[str], where: str) -> None:
        """Refuse to overwrite any of the `stored` shops."""
        if taken := sorted(self.state.keys() & stored):
            raise LogError(f"{where} already has the shop {quote(taken[0])}; nothing was imported")


class Lease(Protocol):
    """The sole right to decide for the shops of one partition."""

    @property
    def partition(self) -> int: ...

    def take_state(self) -> dict[str, dict[str, bytes]]:
        """Hand over the stored values by shop and key, as of the first record that `read` will give."""

    def applied_ahead(self) -> Spans:
        """The records that `read` will give although the stored values already hold them."""

    def owns(self, shop: str) -> bool:
        """Whether this partition is the shop's home. A record for another shop must be forwarded."""

    def segment_bytes(self, shop: str) -> int:
        """The size of the shop's largest segment that can be committed."""

    def takes_forecasts(self) -> bool:
        """Whether a batch may have any."""

    def lag(self) -> int:
        """How many records are known to lie behind the last commit. Never waits."""

    async def read(self, limit: int) -> list[Record]:
        """Wait for the next records, at least one. If cancelled, it has consumed none."""

    async def commit(self, batch: Batch) -> None:
        """Return once the batch is durable, or raise `LeaseLostError`. One call at a time.

        A plain `LogError`, as for a segment too large for its topic, is one that no restore would cure.
        """


Holder = Callable[[Lease], Coroutine[Any, Any, None]]


class Log(Protocol):
    """A durable log. No method blocks the event loop."""

    async def serve(self, holder: Holder) -> None:
        """Run `holder` for each partition that this process is given, until cancelled.

        A holder is cancelled when its partition is taken away. After `LeaseLostError` it is run again,
        on a lease restored from what is durable. Any other error of a holder ends `serve`, as does a
        `LogError` that waiting cannot cure.
        """

    def ready(self) -> bool:
        """Whether every partition given to this process, perhaps none, is restored and has a holder."""

    async def append(self, events: Sequence[tuple[str, bytes]]) -> None:
        """Add events, each with its shop, and return once they are durable; else raise `LogError`.

        After an error, any part of them may be in the log.
        """

    def append_with_tickets(
        self, events: Sequence[tuple[str, bytes]]
    ) -> AbstractAsyncContextManager[asyncio.Queue[bytes]]:
        """As `append`, with a ticket on each event. The queue gets their receipts, once those are durable."""

    async def segments(self, shop: str, after: int, limit: int) -> list[Published]:
        """Up to `limit` of the shop's committed segments with a `seq` above `after`, oldest first.

        Those that retention has deleted are missing from the front. Where another process holds the
        shop, the newest may show a moment late.
        """

    async def shops_with(self, key: str, *, elsewhere: bool = False) -> set[str]:
        """The shops that have stored a value under `key`, whose only slash is at its end.

        With `elsewhere`, only those of the partitions that this process does not hold.
        """

    async def owner(self, shop: str) -> str | None:
        """The URL of the other daemon that holds the shop's partition; None where none is known."""

    async def close(self) -> None:
        """Release connections and files, after `serve` has ended."""
