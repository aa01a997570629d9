"""Calendars that change, and the one calendar that has the open time of each while it held.

All times here are on the shop's local clock.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta

from ...errors import InputError
from ...events import CalendarUpdated
from ...layout import DAYS, MOST_SHIFTS, Calendar, Shift

_DAY = timedelta(days=1)
_Span = tuple[datetime, datetime]


def updated(calendar: Calendar | None, event: CalendarUpdated) -> Calendar:
    """The calendar after the event; for None, a new one."""
    shifts = calendar.shifts if calendar else []
    for withdrawn in event.remove.shifts:
        shifts = [rest for shift in shifts for rest in _without(shift, withdrawn)]
    shifts = [*shifts, *event.shifts]
    closed = sorted({*(calendar.closed if calendar else ())} - {*event.remove.closed} | {*event.closed})
    return Calendar().model_copy(update={"closed": closed} | ({"shifts": shifts} if shifts else {}))


def _without(shift: Shift, withdrawn: Shift) -> Iterator[Shift]:
    if (shift.hours(), shift.date) != (withdrawn.hours(), withdrawn.date):
        yield shift
    elif shift.date is None and (days := [day for day in shift.days if day not in withdrawn.days]):
        yield shift.model_copy(update={"days": days})


def joined(periods: Sequence[tuple[datetime, Calendar]]) -> Calendar:
    """Each calendar holds from its time until the next one's.

    The days up to the last change are closed, and their open time is restated as dated shifts. So is the day
    after, into which a night shift of a closed day would no longer reach.
    """
    (begin, _), (changed, last) = periods[0], periods[-1]
    if (changed - begin).days > MOST_SHIFTS:
        raise _too_long()
    ends = [*(since for since, _ in periods[1:]), _midnight(changed.date() + 2 * _DAY)]
    spans = (span for (since, one), end in zip(periods, ends, strict=True) for span in _open(one, since, end))
    shifts = [shift for shift in last.shifts if shift.date is None or shift.date > changed.date()]
    shifts += (shift for span in _merged(spans) for shift in _dated(*span))
    if len(shifts) > MOST_SHIFTS:
        raise _too_long()
    never_open = [Shift(date=begin.date() - _DAY, start="00:00", end="24:00")]
    return Calendar(shifts=shifts or never_open, closed=sorted({*last.closed, *_days(begin, changed)}))


def _too_long() -> InputError:
    return InputError(
        f"a calendar changes so late that it takes more than {MOST_SHIFTS:,} dated shifts or days to state; "
        "taktd replay follows such changes",
        "limit",
    )


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def _days(first: datetime, last: datetime) -> list[date]:
    return [first.date() + count * _DAY for count in range((last.date() - first.date()).days + 1)]


def _open(calendar: Calendar, since: datetime, until: datetime) -> Iterator[_Span]:
    """The calendar's shifts, cut to a period."""
    closed = set(calendar.closed)
    for day in _days(since - _DAY, until):
        for shift in calendar.shifts:
            is_weekly = shift.date is None and DAYS[day.weekday()] in shift.days and day not in closed
            if is_weekly or shift.date == day:
                start, end = (_midnight(day) + hours for hours in shift.hours())
                if is_weekly and day + _DAY in closed:
                    end = min(end, _midnight(day + _DAY))
                yield max(start, since), min(end, until)


def _merged(spans: Iterable[_Span]) -> list[_Span]:
    merged: list[_Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _dated(start: datetime, end: datetime) -> Iterator[Shift]:
    """A stretch of work as a shift for each day. One that ends at 00:00 ends on the next day."""
    while start < end:
        stop = min(end, _midnight(start.date() + _DAY))
        yield Shift(date=start.date(), start=f"{start:%H:%M:%S}", end=f"{stop:%H:%M:%S}")
        start = stop
