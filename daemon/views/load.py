"""Each machine's open, planned and setup time, by the shop's local day."""

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...policies.problem import Ints
from ...schemas.answers import DayLoad
from ...schemas.layout import midnight
from ...schemas.values import SECOND, from_micros, plain, to_micros
from ..shop.calendars import DAY, breaks_between
from ..shop.shop import Shop
from ..shop.spans import NO_SPANS, union
from .timetable import Timetable

MOST_DAYS = 366


def _covered(spans: Ints, times: Ints) -> Ints:
    """How much of the spans, which may overlap, lies before each of the times."""

    def sum_of_earlier(edges: Ints) -> Ints:
        """For each time, the sum over the edges of the earlier of the two."""
        ordered = np.sort(edges)
        passed = np.searchsorted(ordered, times)
        sums: Ints = np.concatenate(([0], np.cumsum(ordered)))[passed] + (len(ordered) - passed) * times
        return sums

    covered: Ints = sum_of_earlier(spans[:, 1]) - sum_of_earlier(spans[:, 0])
    return covered


def _by_day(shop: Shop, machine: str, work: Ints, edges: Ints) -> Ints:
    """Rows of open, planned and setup time between the edges. Work counts only in open time."""
    layout, first, last = shop.layout, int(edges[0]), int(edges[-1])
    breaks = NO_SPANS
    if (name := layout.calendar(machine)) is not None:
        calendar, zone = layout.config.calendars[name], layout.config.timezone
        breaks = breaks_between(calendar, zone, layout.tick, first // DAY * DAY, last)
    closed = np.clip(union(breaks, shop.stops(machine).all), first, last) - first

    def open_before(times: Ints) -> Ints:
        elapsed: Ints = np.clip(times, first, last) - first
        return elapsed - _covered(closed, elapsed)

    days, work = open_before(edges), open_before(work)
    before: Ints = np.column_stack((days, _covered(work[:, 1:], days), _covered(work[:, :2], days)))
    return before[1:] - before[:-1]


def machine_load(timetable: Timetable, now: int, days: int | None) -> Iterator[DayLoad]:
    """From `now` on, for so many days; by default up to the day of the last work."""
    shop = timetable.shop
    zone = ZoneInfo(shop.layout.config.timezone or "UTC")
    work = {machine: timetable.times_on(machine) for machine in shop.machines if shop.layout.has(machine)}
    today = from_micros(now).astimezone(zone).date()
    if days is None:
        end = max([now, *(int(times[:, 2].max(initial=0)) - 1 for times in work.values())])
        days = (from_micros(end).astimezone(zone).date() - today).days + 1
    dates = [today + timedelta(days=count) for count in range(min(days, MOST_DAYS) + 1)]
    edges = np.array([now, *(to_micros(midnight(date).replace(tzinfo=zone)) for date in dates[1:])])
    for machine, times in work.items():
        for date, row in zip(dates, _by_day(shop, machine, times, edges).tolist(), strict=False):
            open_time, planned, setup = (plain(round(span / SECOND, 3)) for span in row)
            yield DayLoad(machine=machine, day=date, open=open_time, planned=planned, setup=setup)
