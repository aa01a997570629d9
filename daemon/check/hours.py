"""When a calendar is open."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo

from ...schemas.layout import DAYS, Calendar
from ...schemas.values import EPOCH, SECOND, to_micros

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


def _since_midnight(text: str) -> timedelta:
    hours, minutes, *seconds = map(int, text.split(":"))
    return timedelta(hours=hours, minutes=minutes, seconds=sum(seconds))


class Hours:
    """The open stretches of a calendar, shrunk to whole ticks. Without a calendar all time is open."""

    def __init__(self, calendar: Calendar | None, zone: tzinfo, tick: int, anchor: int) -> None:
        self._calendar = calendar
        self._closed = set(calendar.closed if calendar else ())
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
            self._known[days] = self._stretches_of_days(self._calendar, *days)
        return [(max(a, since), min(b, until)) for a, b in self._known[days] if a < until and since < b]

    def open_time(self, since: int, until: int) -> int:
        return sum(b - a for a, b in self.stretches(since, until))

    def has_room(self, length: int, since: int) -> bool:
        """Whether one stretch of `length` opens within a year or so."""
        return any(b - a >= length for a, b in self.stretches(since, since + length + 380 * DAY))

    def _stretches_of_days(self, calendar: Calendar, first: int, last: int) -> list[Span]:
        days = (EPOCH.date() + timedelta(days=number) for number in range(first, last + 1))
        union = merged(
            span for day in days if day not in self._closed for span in self._shifts(calendar, day)
        )
        inward = (
            (a + (self._anchor - a) % self._tick, b - (b - self._anchor) % self._tick) for a, b in union
        )
        return [(a, b) for a, b in inward if a < b]

    def _shifts(self, calendar: Calendar, day: date) -> Iterator[Span]:
        midnight, whole_day = datetime.combine(day, time()), timedelta(days=1)
        for shift in calendar.shifts:
            if DAYS[day.weekday()] not in shift.days:
                continue
            start, end = _since_midnight(shift.start), _since_midnight(shift.end)
            if end <= start:
                end += whole_day
            if day + whole_day in self._closed:
                end = min(end, whole_day)
            yield self._instant(midnight + start), self._instant(midnight + end)

    def _instant(self, local: datetime) -> int:
        return to_micros(local.replace(tzinfo=self._zone))
