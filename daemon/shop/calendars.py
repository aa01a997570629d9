"""From shifts on the wall clock of a time zone to breaks in absolute time."""

from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER
from ...schemas.layout import Calendar
from ...schemas.values import EPOCH, SECOND, from_micros, to_micros
from .spans import merged, round_up

DAY = 86_400 * SECOND


def _open_time(calendar: Calendar, zone: ZoneInfo, days: Iterable[date]) -> Ints:
    """Shifts follow the local clock, so a clock change alters their length."""
    return merged(
        (to_micros(start.replace(tzinfo=zone)), to_micros(end.replace(tzinfo=zone)))
        for start, end in calendar.open_time(days)
    )


@lru_cache(maxsize=256)
def _breaks(calendar_json: str, zone_name: str, tick: int, first: int, last: int) -> Ints:
    calendar, first_day = Calendar.model_validate_json(calendar_json), from_micros(first).date()
    days = (first_day + timedelta(days=count) for count in range(-2, (last - first) // DAY + 3))
    since, until = first - 3 * DAY, last + 3 * DAY if repeats(calendar) else FOREVER
    edges = [since, *np.clip(_open_time(calendar, ZoneInfo(zone_name), days), since, until).ravel().tolist()]
    closed = zip(edges[::2], [*edges[1::2], until], strict=True)
    return merged(
        (start // tick * tick, min(FOREVER, round_up(end, tick))) for start, end in closed if start < end
    )


def repeats(calendar: Calendar) -> bool:
    """Whether it has a weekly shift. Without one it closes for good."""
    return any(shift.date is None for shift in calendar.shifts)


def breaks_between(calendar: Calendar, zone: str | None, tick: int, first: int, last: int) -> Ints:
    """The calendar's breaks, rounded outward to ticks. They are exact from `first` to `last`."""
    return _breaks(calendar.model_dump_json(include={"shifts", "closed"}), zone or "UTC", tick, first, last)


def longest_stretch(calendar: Calendar, tick: int) -> int | None:
    """The longest open time in an ordinary week or around a dated shift; None if work never stops."""
    weekly = [shift for shift in calendar.shifts if shift.date is None]
    centres = {EPOCH.date(), *(shift.date for shift in calendar.shifts if shift.date)}
    days = {centre + timedelta(days=count) for centre in centres for count in range(-8, 9)}

    def longest(part: Calendar) -> int:
        spans = _open_time(part, ZoneInfo("UTC"), days)
        return int(np.max(spans[:, 1] // tick * tick + -spans[:, 0] // tick * tick, initial=0))

    if weekly and longest(Calendar(shifts=weekly)) > 8 * DAY:
        return None
    return longest(Calendar(shifts=calendar.shifts))
