"""How a sender that waits learns what became of its events.

Each of its events carries a ticket. The holder of the event's partition commits a receipt for the ticket's
sender together with the event's effects, and the log brings that receipt back. A `Summary` adds them up.
"""

import asyncio
import re
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple, NotRequired, TypedDict

from pydantic_core import from_json

from ..schemas.errors import InputError, quote

Headers = Sequence[tuple[str, bytes]]
Document = dict[str, Any]

WAIT_SECONDS, LONGEST_WAIT_SECONDS = 30.0, 300.0
_HEADER = "taktd.ticket"
_FIELDS = re.compile(rb"([0-9a-f]{32}) ([0-9]{1,12})")


class Ticket(NamedTuple):
    """A sender that waits, and an event's place among those that it sent, from 0."""

    sender: str
    place: int


def new_sender() -> str:
    return uuid.uuid4().hex


def ticket_headers(sender: str) -> Iterator[Headers]:
    """Those of each of the sender's events, in order."""
    return ([(_HEADER, f"{sender} {place}".encode())] for place in count())


def ticket_in(headers: Headers) -> Ticket | None:
    """Any producer can write the header, so one that cannot be read counts as none."""
    for name, value in headers:
        if name == _HEADER and (fields := _FIELDS.fullmatch(value)):
            return Ticket(fields[1].decode(), int(fields[2]))
    return None


class WaitingSenders(dict[str, asyncio.Queue[bytes]]):
    """The senders that wait in this process, each with the receipts that have come for it."""

    @contextmanager
    def add(self) -> Iterator[str]:
        """A new sender, while the context lasts."""
        self[sender := new_sender()] = asyncio.Queue()
        try:
            yield sender
        finally:
            del self[sender]

    def deliver(self, receipts: Sequence[tuple[str, bytes]]) -> None:
        for sender, receipt in receipts:
            if sender in self:
                self[sender].put_nowait(receipt)


class Entry(TypedDict):
    """One event in a receipt. A held event gets a second entry once it is applied or rejected."""

    place: int
    verdict: str
    rejections: NotRequired[list[Document]]
    warnings: NotRequired[list[Document]]
    held: NotRequired[list[Document]]


def read_timeout(given: str | float | None) -> float:
    """The seconds for which a sender waits."""
    try:
        seconds = WAIT_SECONDS if given is None else float(given)
    except ValueError:
        seconds = 0
    if not 0 < seconds <= LONGEST_WAIT_SECONDS:
        raise InputError(
            f"timeout: must be seconds, above 0 and up to {LONGEST_WAIT_SECONDS:g}, not {quote(given)}"
        )
    return seconds


class Summary:
    """Gathers the receipts for events that stood on `lines` of a request or a file."""

    def __init__(self, lines: Sequence[int]) -> None:
        self._lines = lines
        self._entries: dict[int, Entry] = {}

    @property
    def pending(self) -> int:
        """How many events have no receipt yet."""
        return len(self._lines) - len(self._entries)

    def add(self, receipt: bytes) -> None:
        for entry in from_json(receipt):
            if (earlier := self._entries.get(entry["place"])) is not None:
                entry["warnings"] = earlier.get("warnings", []) + entry.get("warnings", [])
            if entry["place"] < len(self._lines):
                self._entries[entry["place"]] = entry

    def answer(self) -> Document:
        verdicts = Counter(entry["verdict"] for entry in self._entries.values())
        answer: Document = {"applied": verdicts["applied"], "duplicates": verdicts["duplicate"]}
        entries: list[tuple[int, Any]] = sorted(self._entries.items())
        for kind in ("held", "rejections", "warnings"):
            answer[kind] = [
                {"line": self._lines[place], **told}
                for place, entry in entries
                for told in entry.get(kind, ())
            ]
        return answer | ({"pending": self.pending} if self.pending else {})
