"""Each machine's and resource's open, planned and setup time, by the shop's local day."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...policies.constraints.calendars import closed_before
from ...policies.problem import Floats, Ints
from ...schemas.answers import DayLoad, ResourceLoad
from ...schemas.checkpoint import FOREVER
from ...schemas.layout import midnight
from ...schemas.values import SECOND, from_micros, plain, to_micros
from ..shop.calendars import DAY, breaks_between
from ..shop.layout import UNLIMITED
from ..shop.shop import Shop
from ..shop.spans import NO_SPANS, union
from .availability import capacity_rows, with_amount
from .timetable import Timetable

MOST_DAYS = 366


def _covered(rows: Ints, times: Ints) -> Floats:
    """For rows of start, end and amount, which may overlap: their amount times time before each time."""

    def sum_of_earlier(edges: Ints) -> Floats:
        """For each time, the weighted sum over the edges of the earlier of the two."""
        order = np.argsort(edges)
        amounts, passed = rows[order, 2].astype(float), np.searchsorted(edges[order], times)
        sums, counts = (np.concatenate(([0], np.cumsum(one))) for one in (amounts * edges[order], amounts))
        weighted: Floats = sums[passed] + (counts[-1] - counts[passed]) * times
        return weighted

    return sum_of_earlier(rows[:, 1]) - sum_of_earlier(rows[:, 0])


def by_period(closed: Ints, edges: Ints, *kinds: Ints) -> Iterator[list[float]]:
    """Between each two edges, the seconds of each kind of rows. They count only outside `closed`."""
    first, last = int(edges[0]), int(edges[-1])

    def open_before(times: Ints) -> Ints:
        within: Ints = np.clip(times, first, last)
        return within - first - closed_before(np.clip(closed, first, last), within)

    periods = open_before(edges)
    sums = [_covered(np.column_stack((open_before(rows[:, :2]), rows[:, 2])), periods) for rows in kinds]
    for row in np.diff(np.column_stack(sums), axis=0).tolist():
        yield [plain(round(span / SECOND, 3)) for span in row]


def _days(shop: Shop, now: int, days: int | None, ends: Iterable[Ints]) -> tuple[list[date], Ints]:
    """So many dates, or those up to the last of the `ends`; and their edges, of which the first is `now`."""
    zone = ZoneInfo(shop.layout.config.timezone or "UTC")
    today = from_micros(now).astimezone(zone).date()
    if days is None:
        end = max([now, *(int(times.max(initial=0)) - 1 for times in ends)])
        days = (from_micros(end).astimezone(zone).date() - today).days + 1
    dates = [today + timedelta(days=count) for count in range(min(days, MOST_DAYS) + 1)]
    return dates[:-1], np.array([now, *(to_micros(midnight(day).replace(tzinfo=zone)) for day in dates[1:])])


def _breaks(shop: Shop, calendar: str | None, edges: Ints) -> Ints:
    config, first, last = shop.layout.config, int(edges[0]) // DAY * DAY, int(edges[-1])
    if calendar is None:
        return NO_SPANS
    return breaks_between(config.calendars[calendar], config.timezone, shop.layout.tick, first, last)


def _machine_work(timetable: Timetable) -> dict[str, Ints]:
    shop = timetable.shop
    return {machine: timetable.times_on(machine) for machine in shop.machines if shop.layout.has(machine)}


def machine_load(timetable: Timetable, now: int, days: int | None) -> Iterator[DayLoad]:
    """From `now` on, for so many days; by default up to the day of the last work."""
    shop, layout, work = timetable.shop, timetable.shop.layout, _machine_work(timetable)
    dates, edges = _days(shop, now, days, work.values())
    for machine, times in work.items():
        closed = union(_breaks(shop, layout.calendar(machine), edges), shop.stops(machine).all)
        places = layout.capacities.get(machine, 1)
        always = np.array([[0, FOREVER, 1 if places == UNLIMITED else places]])
        rows = by_period(closed, edges, always, with_amount(times[:, 1:]), with_amount(times[:, :2]))
        capacity = None if places == 1 else layout.listed[machine].capacity
        for day, (open_time, planned, setup) in zip(dates, rows, strict=True):
            yield DayLoad(
                machine=machine, day=day, open=open_time, planned=planned, setup=setup, capacity=capacity
            )


def resource_load(timetable: Timetable, now: int, days: int | None) -> Iterator[ResourceLoad]:
    """Likewise, and for the same days."""
    shop = timetable.shop
    dates, edges = _days(shop, now, days, _machine_work(timetable).values())
    for name, resource in shop.layout.resources.items():
        capacity, held = capacity_rows(shop, name), timetable.uses(name)
        closed = union(_breaks(shop, resource.calendar, edges), capacity[capacity[:, 2] == 0, :2])
        rows = by_period(closed, edges, capacity, held[held[:, 3] == 0], held[held[:, 3] == 1])
        for day, (open_time, planned, setup) in zip(dates, rows, strict=True):
            yield ResourceLoad(resource=name, day=day, open=open_time, planned=planned, setup=setup)
