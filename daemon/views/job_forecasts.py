"""When each job will end, and how two such forecasts differ."""

from typing import Literal, NamedTuple, TypedDict

from ...schemas.values import SECOND, spell
from ..planning.planner import Planner

Status = Literal["new", "waiting", "freed", "cancelled", "later", "earlier"]


class Ending(NamedTuple):
    """A job's due date and planned end. It has no end while some of it waits for a machine."""

    due: int | None = None
    end: int | None = None

    def is_late(self, now: int) -> bool:
        """Whether the job ends after its due date, or is past that with no end."""
        return self.due is not None and (now if self.end is None else self.end) > self.due


class JobChange(TypedDict):
    """A job whose end differs, as the what-if route tells it."""

    job: str
    status: Status
    due: str | None
    before: str | None
    after: str | None
    shift: float | None
    late_before: bool
    late_after: bool


def forecast(planner: Planner) -> dict[str, Ending]:
    """Every job that is not cancelled, by its committed work and the draft."""
    planned = planner.drafted()
    draft = dict(planned.slots(planned.reachable())) if planned else {}
    endings = {}
    for job in planner.shop.jobs.values():
        if not job.cancelled:
            ends = [slot.end for one in job.operations if (slot := one.slot or draft.get(one))]
            endings[job.id] = Ending(
                None if job.on_hold else job.due, max(ends) if len(ends) == len(job.operations) else None
            )
    return endings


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


def _status(before: Ending | None, after: Ending | None, now: int) -> Status | None:
    if before is None:
        return "new"
    if after is None:
        return "cancelled" if before.end is None or before.end > now else None
    if before.end == after.end:
        return None
    if before.end is None or after.end is None:
        return "waiting" if after.end is None else "freed"
    return "later" if after.end > before.end else "earlier"


def _change(job: str, status: Status, before: Ending, after: Ending, now: int) -> JobChange:
    due, old, new = (
        None if time is None else spell(time)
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
