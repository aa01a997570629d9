"""The durations that a planner may believe in, as ranges."""

from collections.abc import Iterable
from functools import reduce
from math import ceil, floor
from typing import NamedTuple

from ...schemas.events import Operation
from ...schemas.values import SECOND, span_micros
from .hours import Span
from .timeline import FOREVER

UNKNOWN = 0, FOREVER


class Durations(NamedTuple):
    """An operation's whole duration on each of the `named` machines, and on any other."""

    named: dict[str, Span]
    other: Span

    @classmethod
    def stated(cls, operation: Operation, quantity: float) -> "Durations":
        pieces = quantity if operation.per_piece else 1
        named = {machine: times(seconds, pieces) for machine, seconds in (operation.machines or {}).items()}
        return cls(named, UNKNOWN if operation.duration is None else times(operation.duration, pieces))

    def on(self, machine: str) -> Span:
        return self.named.get(machine, self.other)

    def either(self, rival: "Durations") -> "Durations":
        """The ranges that take in both."""
        named = {name: hull(self.on(name), rival.on(name)) for name in self.named | rival.named}
        return Durations(named, hull(self.other, rival.other))

    @staticmethod
    def any_of(readings: Iterable["Durations"]) -> "Durations":
        return reduce(Durations.either, readings)

    def with_one(self, machine: str, span: Span) -> "Durations":
        return Durations(self.named | {machine: span}, self.other)

    def with_all(self, span: Span) -> "Durations":
        return Durations(dict.fromkeys(self.named, span), UNKNOWN if self.other == UNKNOWN else span)

    def scaled(self, new: Span, old: Span, tick: int) -> "Durations":
        """All in the proportion of `new` to `old`, whether or not each was first rounded to ticks."""
        named = {name: scaled(to_ticks(span, tick), new, old) for name, span in self.named.items()}
        return Durations(named, scaled(to_ticks(self.other, tick), new, old))


def times(seconds: float, pieces: float = 1) -> Span:
    """The time for so many pieces, with the time for one rounded before or after."""
    most = span_micros(seconds)
    if pieces == 1:
        return most, most
    return floor(seconds * SECOND * pieces), max(ceil(most * pieces), span_micros(seconds * pieces))


def hull(*spans: Span) -> Span:
    return min(span[0] for span in spans), max(span[1] for span in spans)


def to_ticks(span: Span, tick: int) -> Span:
    """The range widened to the ticks at or around it."""
    return span[0] - span[0] % tick, min(span[1] + -span[1] % tick, FOREVER)


def scaled(span: Span, new: Span, old: Span) -> Span:
    """The range times `new` over `old`."""
    if old[0] == 0 or FOREVER in (span[1], new[1], old[1]):
        return UNKNOWN
    return span[0] * new[0] // old[1], min(-(-span[1] * new[1] // old[0]), FOREVER)
