"""What holds a job up, and why work is in no plan."""

from collections import Counter
from typing import NamedTuple

from ...schemas.checkpoint import FOREVER, JobState, OperationState
from ..shop.progress import choices
from ..shop.shop import is_active
from .timetable import Slots, Timetable

WAITING_REASONS = (
    "breakdown",
    "paused",
    "waiting_for_job",
    "waiting_for_machine",
    "waiting_for_material",
    "waiting_for_resource",
)


class Cause(NamedTuple):
    """A reason for delay, and the one thing that it names, if any."""

    reason: str
    machine: str | None = None
    resource: str | None = None
    material: str | None = None
    waits_for: str | None = None

    def fields(self) -> dict[str, str | None]:
        """As the schedule tells it: `machine` even where it is None."""
        return {name: value for name, value in self._asdict().items() if value or name == "machine"}


def causes_of_waiting(timetable: Timetable, job: JobState, slots: Slots) -> dict[OperationState, Cause]:
    """For each of the job's operations that has no slot. One behind another shares that one's cause."""
    causes: dict[OperationState, Cause] = {}
    for operation in (one for one in job.operations if one not in slots):
        earlier = (causes.get(job.operations[place]) for place in operation.after)
        causes[operation] = (
            _own_cause(timetable, operation)
            or next(filter(None, earlier), None)
            or _obstacle(timetable, operation)
            or _cause_of_last_resort(timetable, operation)
        )
    return causes


def waiting_by_reason(timetable: Timetable) -> Counter[str]:
    """How many operations cannot be planned, for each of `WAITING_REASONS`."""
    endless = (timetable.shop.jobs[name] for name, end in timetable.job_ends().items() if end is None)
    jobs = list(filter(is_active, endless))
    slots = timetable.of_jobs(jobs)
    return Counter(one.reason for job in jobs for one in causes_of_waiting(timetable, job, slots).values())


def _own_cause(timetable: Timetable, operation: OperationState) -> Cause | None:
    shop = timetable.shop
    if operation.paused:
        return Cause("paused", operation.held_on)
    if not (machines := choices(shop, operation)):
        return Cause("waiting_for_machine")
    if all(map(shop.is_out, machines)):
        return Cause("breakdown", min(machines, key=machines.__getitem__))
    return None


def _obstacle(timetable: Timetable, operation: OperationState) -> Cause | None:
    if (obstacle := timetable.obstacle(operation)) is None:
        return None
    field = "waits_for" if obstacle.kind == "job" else obstacle.kind
    return Cause(f"waiting_for_{obstacle.kind}", **{field: obstacle.name})


def _cause_of_last_resort(timetable: Timetable, operation: OperationState) -> Cause:
    """Its machines stop or close for good before its turn, or its job cannot move on in a blocking shop."""
    shop, machines = timetable.shop, choices(timetable.shop, operation)
    stopping = [name for name in machines if shop.down_for_good(name) < FOREVER]
    if not stopping and shop.layout.is_blocking:
        later = (name for one in shop.descendants(operation) for name in choices(shop, one))
        stopping = [name for name in later if shop.down_for_good(name) < FOREVER]
    if stopping:
        return Cause("breakdown", stopping[0])
    return Cause("waiting_for_machine", min(machines, key=machines.__getitem__))
