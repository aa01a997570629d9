"""Calendars that change, and the one calendar that has the open time of each while it held.

All times here are on the shop's local clock.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime

from ...errors import InputError
from ...events import CalendarUpdated
from ...layout import MOST_SHIFTS, ONE_DAY, Calendar, LocalSpan, Shift, midnight


def updated(calendar: Calendar | None, event: CalendarUpdated) -> Calendar:
    """The calendar after the event; for None, a new one."""
    kept = (shift.without(event.remove.shifts) for shift in (calendar.shifts if calendar else ()))
    shifts = [*filter(None, kept), *event.shifts]
    closed = sorted({*(calendar.closed if calendar else ())} - {*event.remove.closed} | {*event.closed})
    return Calendar().model_copy(update={"closed": closed} | ({"shifts": shifts} if shifts else {}))


def joined(periods: Sequence[tuple[datetime, Calendar]]) -> Calendar:
    """Each calendar holds from its time until the next one's.

    The days up to the last change are closed, and their open time is restated as dated shifts. So is the day
    after, into which a night shift of a closed day would no longer reach.
    """
    (begin, _), (changed, last) = periods[0], periods[-1]
    if (changed - begin).days > MOST_SHIFTS:
        raise _too_long()
    ends = [*(since for since, _ in periods[1:]), midnight(changed.date() + 2 * ONE_DAY)]
    spans = (span for (since, one), end in zip(periods, ends, strict=True) for span in _open(one, since, end))
    shifts = [shift for shift in last.shifts if shift.date is None or shift.date > changed.date()]
    shifts += (shift for span in _merged(spans) for shift in _dated(*span))
    if len(shifts) > MOST_SHIFTS:
        raise _too_long()
    never_open = [Shift.model_construct(date=begin.date() - ONE_DAY, start="00:00", end="24:00")]
    closed = sorted({*last.closed, *_days(begin, changed)})
    return Calendar.model_construct(shifts=shifts or never_open, closed=closed)


def _too_long() -> InputError:
    return InputError(
        f"a calendar changes so late that it takes more than {MOST_SHIFTS:,} dated shifts or days to state; "
        "taktd replay follows such changes",
        "limit",
    )


def _days(first: datetime, last: datetime) -> list[date]:
    return [first.date() + count * ONE_DAY for count in range((last.date() - first.date()).days + 1)]


def _open(calendar: Calendar, since: datetime, until: datetime) -> Iterator[LocalSpan]:
    """The calendar's shifts, cut to a period."""
    for start, end in calendar.open_time(_days(since - ONE_DAY, until)):
        yield max(start, since), min(end, until)


def _merged(spans: Iterable[LocalSpan]) -> list[LocalSpan]:
    merged: list[LocalSpan] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _dated(start: datetime, end: datetime) -> Iterator[Shift]:
    """A stretch of work as a shift for each day. One that ends at 00:00 ends on the next day."""
    while start < end:
        stop = min(end, midnight(start.date() + ONE_DAY))
        yield Shift(date=start.date(), start=f"{start:%H:%M:%S}", end=f"{stop:%H:%M:%S}")
        start = stop
