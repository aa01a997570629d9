"""When each job will end, and how two such forecasts differ."""

from typing import NamedTuple, TypedDict

from ...schemas.answers import JobMove
from ...schemas.checkpoint import JobState
from ...schemas.forecasts import Forecast, JobStatus
from ...schemas.values import SECOND, from_micros, plain, spell_or_none
from ..planning.planner import Planner
from ..shop.bounded_memory import past_key
from ..shop.shop import Shop, is_active
from .lateness import Lateness
from .timetable import Timetable


class Ending(NamedTuple):
    """A job's due date and planned end. It has no end while some of it cannot be planned."""

    due: int | None = None
    end: int | None = None

    def is_late(self, now: int) -> bool:
        """Whether the job ends after its due date, or is past that with no end."""
        return self.due is not None and (now if self.end is None else self.end) > self.due


class JobChange(TypedDict):
    """A job whose end differs, as the what-if route tells it."""

    job: str
    status: JobMove
    due: str | None
    before: str | None
    after: str | None
    shift: float | None
    late_before: bool
    late_after: bool


def status_of(shop: Shop, job: JobState, end: int | None) -> JobStatus:
    """That of a job with this planned end. One that is running counts as `planned`."""
    if job.cancelled:
        return "cancelled"
    if end is not None and job.operations[-1].slot and all(map(shop.is_finished, job.operations)):
        return "finished"
    return "on_hold" if job.on_hold else "waiting" if end is None else "planned"


def forgotten_job(shop: Shop, name: str) -> Forecast:
    """That of a job of which the shop knows only whether any of it ran."""
    state: JobStatus = "finished" if past_key(name, ran=True) in shop.past_jobs else "cancelled"
    return Forecast(shop=shop.name, job=name, time=from_micros(shop.clock), state=state)


class Forecaster(Lateness):
    """The forecasts of some jobs."""

    def forecast(self, job: JobState) -> Forecast:
        shop, end, due = self.shop, self.end(job), job.due
        cause = None
        if job.id in shop.jobs:
            cause = self.cause_of_waiting(job) if end is None else self.cause(job)
        late = None if end is None or due is None or not is_active(job) else max(0, end - due)
        return Forecast(
            shop=shop.name,
            job=job.id,
            time=from_micros(shop.clock),
            end=None if end is None or job.cancelled else from_micros(end),
            due=None if due is None else from_micros(due),
            tardiness=None if late is None else plain(late / SECOND),
            state=status_of(shop, job, end),
            **(cause._asdict() if cause else {}),
        )


def forecast(planner: Planner) -> dict[str, Ending]:
    """Every job that is not cancelled, by its committed work and the draft."""
    ends = Timetable(planner).job_ends()
    jobs = (job for job in planner.shop.jobs.values() if not job.cancelled)
    return {job.id: Ending(None if job.on_hold else job.due, ends[job.id]) for job in jobs}


def job_changes(before: dict[str, Ending], after: dict[str, Ending], now: int) -> list[JobChange]:
    """New jobs, then those that gain or lose an end, then the others by how far they move."""
    changes = [
        _change(job, status, before.get(job, Ending()), after.get(job, Ending()), now)
        for job in after | before
        if (status := _status(before.get(job), after.get(job), now))
    ]
    return sorted(
        changes, key=lambda one: (one["status"] != "new", one["shift"] is not None, -abs(one["shift"] or 0))
    )


def _status(before: Ending | None, after: Ending | None, now: int) -> JobMove | None:
    if before is None:
        return "new"
    if after is None:
        return "cancelled" if before.end is None or before.end > now else None
    if before.end == after.end:
        return None
    if before.end is None or after.end is None:
        return "waiting" if after.end is None else "freed"
    return "later" if after.end > before.end else "earlier"


def _change(job: str, status: JobMove, before: Ending, after: Ending, now: int) -> JobChange:
    due, old, new = (
        spell_or_none(time)
        for time in (before.due if status == "cancelled" else after.due, before.end, after.end)
    )
    return JobChange(
        job=job,
        status=status,
        due=due,
        before=old,
        after=new,
        shift=None if before.end is None or after.end is None else (after.end - before.end) / SECOND,
        late_before=before.is_late(now),
        late_after=after.is_late(now),
    )
