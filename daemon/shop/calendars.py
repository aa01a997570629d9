"""From shifts on the wall clock of a time zone to breaks in absolute time."""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from ...policies.problem import Ints
from ...schemas.layout import DAYS, Calendar
from ...schemas.values import SECOND, from_micros, to_micros
from .spans import merged, round_up

DAY = 86_400 * SECOND


def _time_of_day(text: str) -> timedelta:
    hours, minutes, seconds = (*map(int, text.split(":")), 0)[:3]
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _local(day: date, since_midnight: timedelta, zone: ZoneInfo) -> int:
    """Adding to a local datetime moves the hands of the clock, so a clock change alters a shift's length."""
    return to_micros(datetime.combine(day, time(), zone) + since_midnight)


@lru_cache(maxsize=256)
def _breaks(calendar_json: str, zone_name: str, tick: int, first: int, last: int) -> Ints:
    calendar, zone = Calendar.model_validate_json(calendar_json), ZoneInfo(zone_name)
    hours = [(shift.days, _time_of_day(shift.start), _time_of_day(shift.end)) for shift in calendar.shifts]
    closed_days, shifts, closed = set(calendar.closed), [], []
    for count in range(-2, (last - first) // DAY + 3):
        day = from_micros(first).date() + timedelta(days=count)
        if day in closed_days:
            closed.append((_local(day, timedelta(), zone), _local(day, timedelta(days=1), zone)))
            continue
        for days, start, end in hours:
            if DAYS[day.weekday()] in days:
                shifts.append(
                    (_local(day, start, zone), _local(day, end + timedelta(days=end <= start), zone))
                )
    edges = [first - 3 * DAY, *merged(shifts).ravel().tolist(), last + 3 * DAY]
    closed.extend(zip(edges[::2], edges[1::2], strict=True))
    return merged((start // tick * tick, round_up(end, tick)) for start, end in closed if start < end)


def breaks_between(calendar: Calendar, zone: str | None, tick: int, first: int, last: int) -> Ints:
    """The calendar's breaks, rounded outward to ticks. They are exact from `first` to `last`."""
    return _breaks(calendar.model_dump_json(include={"shifts", "closed"}), zone or "UTC", tick, first, last)


def longest_stretch(calendar: Calendar, tick: int) -> int | None:
    """The longest time without a break in an ordinary week; None where work never stops."""
    breaks = breaks_between(Calendar(shifts=calendar.shifts), None, tick, 0, 21 * DAY)
    stretches = breaks[1:, 0] - breaks[:-1, 1]
    return None if len(stretches) == 1 else int(np.max(stretches, initial=0))
