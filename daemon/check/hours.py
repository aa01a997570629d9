"""When a calendar is open."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from functools import reduce

from ...schemas.layout import DAYS, Calendar, Shift
from ...schemas.values import EPOCH, SECOND, to_micros
from .timeline import FOREVER

Span = tuple[int, int]

DAY = 86_400 * SECOND
_MARGIN = 3
"""Days around a question: enough for a zone's offset, a night shift and the longest tick."""
_LAST_DAY = (date.max - EPOCH.date()).days - _MARGIN
_FIRST_DAY = (date.min - EPOCH.date()).days + _MARGIN


def merged(spans: Iterable[Span]) -> list[Span]:
    """The union of `spans`, in order; those that touch become one."""
    union: list[Span] = []
    for since, until in sorted(span for span in spans if span[0] < span[1]):
        if union and since <= union[-1][1]:
            union[-1] = union[-1][0], max(union[-1][1], until)
        else:
            union.append((since, until))
    return union


def common(first: list[Span], second: list[Span]) -> list[Span]:
    """The time that is in both, each of which is in order."""
    both, left, right = [], 0, 0
    while left < len(first) and right < len(second):
        (a, b), (c, d) = first[left], second[right]
        if max(a, c) < min(b, d):
            both.append((max(a, c), min(b, d)))
        left, right = left + (b <= d), right + (d <= b)
    return both


def outside(spans: list[Span], stops: Iterable[Span]) -> list[Span]:
    """The parts of `spans` that no stop covers."""
    edges = [-FOREVER, *(edge for stop in merged(stops) for edge in stop), FOREVER]
    return common(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def _since_midnight(text: str) -> timedelta:
    hours, minutes, *seconds = map(int, text.split(":"))
    return timedelta(hours=hours, minutes=minutes, seconds=sum(seconds))


def _hours_of(shift: Shift) -> tuple[timedelta, timedelta]:
    start, end = _since_midnight(shift.start), _since_midnight(shift.end)
    return start, end if end > start else end + timedelta(days=1)


def without(shift: Shift, withdrawn: Iterable[Shift]) -> Shift | None:
    """What is left of a shift once those are withdrawn that have its hours, and its date or days."""
    same = [other for other in withdrawn if other.date == shift.date and _hours_of(other) == _hours_of(shift)]
    days = [day for day in shift.days if not any(day in other.days for other in same)]
    return shift.model_copy(update={"days": days}) if days and not (same and shift.date) else None


class Hours:
    """The open stretches of a calendar, shrunk to whole ticks. Without a calendar all time is open."""

    def __init__(self, calendar: Calendar | None, zone: tzinfo, tick: int, anchor: int) -> None:
        self._calendar = calendar
        self._closed = set(calendar.closed if calendar else ())
        self._weekly = [shift for shift in calendar.shifts if shift.date is None] if calendar else []
        self._dated: dict[date | None, list[Shift]] = {}
        for shift in calendar.shifts if calendar else ():
            self._dated.setdefault(shift.date, []).append(shift)
        self._zone = zone
        self._tick = tick
        self._anchor = anchor
        self._known: dict[Span, list[Span]] = {}

    def stretches(self, since: int, until: int) -> list[Span]:
        """The open parts of [since, until)."""
        if since >= until:
            return []
        if self._calendar is None:
            return [(since, until)]
        days = max(since // DAY - _MARGIN, _FIRST_DAY), min(until // DAY + _MARGIN, _LAST_DAY)
        if days not in self._known:
            self._known[days] = self._stretches_of_days(*days)
        return [(max(a, since), min(b, until)) for a, b in self._known[days] if a < until and since < b]

    def open_time(self, since: int, until: int) -> int:
        return sum(b - a for a, b in self.stretches(since, until))

    def lost_to(self, stops: Iterable[Span], since: int, until: int) -> int:
        """The open time in [since, until) that the stops cover."""
        return sum(self.open_time(max(a, since), min(b, until)) for a, b in merged(stops))

    def has_room(self, length: int, since: int) -> bool:
        """Whether one stretch of `length` opens within a year or so, and the shifts never run out."""
        stretches = self.stretches(since, since + length + 380 * DAY) if self.is_endless else []
        return any(b - a >= length for a, b in stretches)

    @property
    def is_endless(self) -> bool:
        return self._calendar is None or bool(self._weekly)

    def _stretches_of_days(self, first: int, last: int) -> list[Span]:
        days = (EPOCH.date() + timedelta(days=number) for number in range(first, last + 1))
        union = merged(span for day in days for span in self._shifts(day))
        inward = (
            (a + (self._anchor - a) % self._tick, b - (b - self._anchor) % self._tick) for a, b in union
        )
        return [(a, b) for a, b in inward if a < b]

    def _shifts(self, day: date) -> Iterator[Span]:
        midnight, whole_day = datetime.combine(day, time()), timedelta(days=1)
        weekly = (
            () if day in self._closed else (one for one in self._weekly if DAYS[day.weekday()] in one.days)
        )
        for shift in (*weekly, *self._dated.get(day, ())):
            start, end = _hours_of(shift)
            if shift.date is None and day + whole_day in self._closed:
                end = min(end, whole_day)
            yield self._instant(midnight + start), self._instant(midnight + end)

    def _instant(self, local: datetime) -> int:
        return to_micros(local.replace(tzinfo=self._zone))


class JointHours(Hours):
    """The time in which several calendars are all open."""

    def __init__(self, parts: list[Hours]) -> None:
        self._parts = parts

    def stretches(self, since: int, until: int) -> list[Span]:
        return reduce(common, (part.stretches(since, until) for part in self._parts))

    @property
    def is_endless(self) -> bool:
        return all(part.is_endless for part in self._parts)
