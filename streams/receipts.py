"""How a sender that waits hears what became of its events.

Each of its events carries a ticket. The holder of the event's partition commits a receipt for the ticket's
sender together with the event's effects, and the log brings that receipt back.
"""

import asyncio
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

Headers = Sequence[tuple[str, bytes]]

_HEADER = "taktd.ticket"
_FIELDS = re.compile(rb"([0-9a-f]{32}) ([0-9]{1,12})")


class Ticket(NamedTuple):
    """A sender that waits, and an event's place among those that it sent, from 0."""

    sender: str
    place: int

    def headers(self) -> Headers:
        return [(_HEADER, f"{self.sender} {self.place}".encode())]


def new_sender() -> str:
    return uuid.uuid4().hex


def ticket_headers(sender: str) -> Iterator[Headers]:
    """Those of each of the sender's events in turn."""
    return (Ticket(sender, place).headers() for place in count())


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
