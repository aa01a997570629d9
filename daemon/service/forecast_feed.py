"""Which of a shop's forecasts a cycle publishes, and which it deletes.

Those of the jobs in a segment go with it. All others are compared when a solve has ended, so that they
neither delay the answer to an event nor follow a plan that is about to be replaced.
"""

import time
from collections.abc import Collection, Iterable
from itertools import islice
from typing import NamedTuple

from pydantic_core import from_json, to_json

from ...schemas.checkpoint import FOREVER, JobState
from ...schemas.values import SECOND, span_micros
from ..planning.planner import Planner
from ..shop.shop import Shop
from ..views.job_forecasts import Forecaster, forgotten_job, status_of
from ..views.timetable import Timetable

PAGE_KEY = "ended-jobs/"
"""Stored with the shop: the jobs whose forecasts are yet to be deleted, and when."""
_FORMAT, _PAGE = 1, 1_000
_KEPT = 3_600 * SECOND
_WITH_SEGMENT = 2_000
_PER_CYCLE, _MOST_CYCLES = 20, 50
"""The others go a few at a time, since an event may have to wait for them; in a large shop, more."""
_LONGEST_WAIT, _PAUSE = 5 * SECOND, SECOND // 2
_REST = 20
"""So many times as long as comparing all jobs took, it is not done again."""

Records = list[tuple[str, bytes | None]]
"""Jobs, each with its forecast, or with None to delete that."""


class _Told(NamedTuple):
    end: int | None
    due: int | None
    status: str


class _Page(NamedTuple):
    v: int
    until: int
    jobs: list[str]


class ForecastFeed:
    """It remembers no forecast over a restore, so all are then written again. Times are the wall clock's."""

    def __init__(self, stored: dict[str, bytes]) -> None:
        keys = [key for key in stored if key.startswith(PAGE_KEY)]
        pages = {key: from_json(stored[key]) for key in keys}
        self._pages = {key: _Page(**page) for key, page in pages.items() if page["v"] == _FORMAT}
        self._told: dict[str, _Told] = {}
        self._moved: dict[str, None] = {}
        self._stale_since: int | None = None
        self._rests_until, self._next_end = 0, FOREVER
        self._sent = self.last_event = 0
        self.wake: int | None = None
        """When it next needs a cycle."""

    @property
    def has_deletions(self) -> bool:
        return bool(self._pages)

    @property
    def _next_share(self) -> int:
        """While events keep coming, there is a pause between one share and the next."""
        return min(self.last_event, self._sent) + _PAUSE

    def renew(self, planner: Planner, named: Collection[str], now: int, *, is_settled: bool) -> Records:
        """The forecasts that have moved. `named` are the jobs in the cycle's segments."""
        shop, jobs = planner.shop, list(islice(named, _WITH_SEGMENT))
        since = self._stale_since = self._stale_since or now
        due = max(self._rests_until, now if is_settled else since + _LONGEST_WAIT)
        if due <= now and not self._moved:
            self._compare_all(planner, now)
        # A share goes with the answer to an event only where no cycle is without one.
        if self._moved and now >= self._next_share + _PAUSE * (self.last_event == now):
            self._sent, share = now, max(_PER_CYCLE, len(shop.jobs) // _MOST_CYCLES)
            jobs += (name for name in islice(self._moved, share) if name not in named)
        for name in jobs:
            self._moved.pop(name, None)
        waits = [max(now, self._next_share)] if self._moved else [] if self._stale_since is None else [due]
        is_timed = planner.clock == "wall" and now < self._next_end < FOREVER
        self.wake = min([*waits, *[self._next_end] * is_timed], default=None)
        return self._records(planner, [shop.jobs[name] for name in jobs if name in shop.jobs])

    def _has_moved(self, shop: Shop, name: str, new: _Told) -> bool:
        old = self._told.get(name)
        if old is None or old[1:] != new[1:] or old.end is None or new.end is None:
            return old != new
        tolerance = 0 if new.status == "finished" else span_micros(shop.policy.forecast.tolerance)
        return abs(new.end - old.end) > tolerance

    def _compare_all(self, planner: Planner, now: int) -> None:
        shop, began, self._next_end = planner.shop, time.thread_time(), FOREVER
        for name, end in Timetable(planner).job_ends().items():
            job = shop.jobs[name]
            if self._has_moved(shop, name, _Told(end, job.due, status := status_of(shop, job, end))):
                self._moved[name] = None
            if end is not None and status == "planned" and not shop.layout.reported:
                self._next_end = min(self._next_end, end)
        self._stale_since, self._rests_until = None, now + span_micros(_REST * (time.thread_time() - began))

    def _records(self, planner: Planner, jobs: list[JobState]) -> Records:
        if not jobs:
            return []
        shop, forecaster, records = planner.shop, Forecaster(Timetable(planner), jobs), Records()
        for job in jobs:
            end = forecaster.end(job)
            if self._has_moved(shop, job.id, told := _Told(end, job.due, status_of(shop, job, end))):
                self._told[job.id] = told
                records.append((job.id, forecaster.forecast(job).encode()))
        return records

    def close(
        self, planner: Planner, names: Collection[str], now: int, state: dict[str, bytes | None]
    ) -> Records:
        """The last forecasts of jobs that have left the shop. Their deletion is noted in `state`."""
        shop, records = planner.shop, Records()
        if shop.header.removed:
            later = [key for key, page in self._pages.items() if page.until > now]
            state |= dict.fromkeys(later)
            self._note([*names, *(name for key in later for name in self._pages.pop(key).jobs)], now, state)
            self._told, self._moved = {}, {}
            return records
        jobs = {name: shop.finished.get(name) for name in names}
        forecaster = (
            Forecaster(Timetable(planner), filter(None, jobs.values())) if any(jobs.values()) else None
        )
        for name, job in jobs.items():
            told = self._told.pop(name, None)
            if forecaster and job:
                if told != _Told(end := forecaster.end(job), job.due, status_of(shop, job, end)):
                    records.append((name, forecaster.forecast(job).encode()))
            elif told is None or told.status != "finished":
                records.append((name, forgotten_job(shop, name).encode()))
        self._note(names, now + _KEPT, state)
        return records

    def _note(self, names: Iterable[str], until: int, state: dict[str, bytes | None]) -> None:
        rest, number = iter(names), 0
        while jobs := list(islice(rest, _PAGE)):
            while (key := f"{PAGE_KEY}{until}-{number}") in self._pages:
                number += 1
            page = self._pages[key] = _Page(_FORMAT, until, jobs)
            state[key] = to_json(page._asdict())

    def delete(self, shop: Shop, now: int, state: dict[str, bytes | None]) -> Records:
        """Some of the deletions that are due. A job that has come again keeps its forecast."""
        records = Records()
        for key in [key for key, page in self._pages.items() if page.until <= now]:
            if len(records) < _PAGE:
                records += ((name, None) for name in self._pages.pop(key).jobs if name not in shop.jobs)
                state[key] = None
        times = [page.until for page in self._pages.values()]
        self.wake = min([*times, *filter(None, [self.wake])], default=None)
        return records
