"""Writing receipts for the events whose senders wait."""

from collections import defaultdict
from collections.abc import Iterable

from pydantic_core import to_json

from ...schemas.checkpoint import HeldEvent, Origin
from ...schemas.errors import quote
from ...schemas.segments import Rejection, ShopWarning
from ...streams.receipts import Document, Entry, Ticket
from ..planning.held_events import LEAP
from .shop_runner import CycleResult, ShopRunner

Position = tuple[int | None, int | None]
"""An event's partition and offset."""


def _position(message: Origin | Rejection | ShopWarning) -> Position:
    return message.partition, message.offset


def _by_position(messages: Iterable[Rejection | ShopWarning]) -> dict[Position, list[Document]]:
    found = defaultdict(list)
    for message in messages:
        found[_position(message)].append(message.model_dump(exclude_none=True))
    return found


def _why_held(shop: str, held: HeldEvent) -> Document:
    told = {"shop": shop} | ({} if held.origin.id is None else {"id": held.origin.id})
    if held.job == LEAP:
        return told | {"message": "its time is far ahead of the clock, so it waits for the next event's"}
    return told | {"job": held.job, "message": f"it waits for job {quote(held.job)}, which has not arrived"}


class Receipts:
    """Those of one partition. A ticket is kept until its event is applied, dropped or rejected."""

    def __init__(self) -> None:
        self._tickets: dict[str, dict[Position, Ticket]] = defaultdict(dict)
        self._entries: dict[str, list[Entry]] = defaultdict(list)

    def expect(self, shop: str, origin: Origin, ticket: Ticket) -> None:
        """The event will be part of the shop's next cycle."""
        self._tickets[shop][_position(origin)] = ticket

    def refuse(self, rejection: Rejection, ticket: Ticket) -> None:
        """The event was rejected before it reached a shop."""
        told = rejection.model_dump(exclude_none=True)
        self._entries[ticket.sender].append(Entry(place=ticket.place, verdict="rejected", rejections=[told]))

    def record(self, runner: ShopRunner, cycle: CycleResult) -> None:
        """Note what the cycle did with the events that have tickets, also those that it released."""
        if not (tickets := self._tickets.pop(runner.name, None)):
            return
        verdicts = {_position(event.origin): verdict for event, verdict in cycle.verdicts}
        held = {_position(one.origin): one for one in runner.planner.shop.held}
        rejections, warnings = _by_position(cycle.output.rejections), _by_position(cycle.output.warnings)
        for position, ticket in tickets.items():
            entry = Entry(place=ticket.place, verdict="applied")
            if position in held:
                self._tickets[runner.name][position] = ticket
                if position not in verdicts:
                    continue
                entry["verdict"], entry["held"] = "held", [_why_held(runner.name, held[position])]
            elif position in rejections:
                entry["verdict"], entry["rejections"] = "rejected", rejections[position]
            elif verdicts.get(position) == "duplicate":
                entry["verdict"] = "duplicate"
            if position in warnings:
                entry["warnings"] = warnings[position]
            self._entries[ticket.sender].append(entry)

    def take(self) -> list[tuple[str, bytes]]:
        """The receipts for the next commit, each with its sender."""
        receipts = [(sender, to_json(entries)) for sender, entries in self._entries.items()]
        self._entries.clear()
        return receipts
