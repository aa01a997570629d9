"""Jobs with their forecasts and definitions, and a machine's work list, as the routes tell them."""

import heapq
from typing import Any

from ...schemas.answers import JobDetails, JobEntry, OperationTimes, WorkItem
from ...schemas.checkpoint import MILLIONTHS, JobState, OperationState, Slot
from ...schemas.events import OWN_COSTS
from ...schemas.values import SECOND, from_micros, given, plain, spell_or_none
from ..shop.bounded_memory import past_key
from ..shop.definitions import stated_seconds
from ..shop.shop import Shop
from .job_forecasts import Forecaster, forgotten_job
from .timetable import Timetable, resources_of


def _operation(job: JobState, place: int) -> dict[str, Any]:
    operation = job.operations[place]
    seconds = {name: plain(duration) for name, duration in stated_seconds(operation).items()}
    group, is_next = operation.group, operation.after == [place - 1] * (place > 0)
    return given(
        id=operation.id,
        **({"machines": seconds} if group is None else {"group": group, "duration": seconds[group]}),
        per_piece=operation.per_piece or None,
        setup=plain(operation.setup / SECOND) or None,
        after=None if is_next else [job.operations[before].id for before in operation.after],
        min_lag=plain(operation.lag / SECOND) or None,
        release=spell_or_none(operation.release),
        due=spell_or_none(operation.due),
        family=operation.family,
        pausable=None if operation.pausable else False,
        needs=operation.needs,
        setup_needs=operation.setup_needs,
        consumes=operation.consumes
        and {name: plain(amount / MILLIONTHS) for name, amount in operation.consumes.items()},
        transfer_batch=operation.transfer_batch and plain(operation.transfer_batch),
    )


def definition(shop: Shop, job: JobState) -> dict[str, Any]:
    """The `job.replaced` that would leave the job as it is."""
    return given(
        type="job.replaced",
        shop=shop.name,
        job=job.id,
        release=spell_or_none(job.release),
        due=spell_or_none(job.due),
        weight=plain(job.weight),
        **{name: getattr(job, name) for name in OWN_COSTS},
        parallel=job.parallel or None,
        quantity=plain(job.quantity),
        labels=job.labels,
        after=job.after,
        managed_by=job.managed_by,
        operations=[_operation(job, place) for place in range(len(job.operations))],
    )


def _times(shop: Shop, operation: OperationState, slot: Slot | None) -> dict[str, Any]:
    if slot is None:
        return {"operation": operation.id, "state": "paused" if operation.paused else "unplanned"}
    planned = "draft" if operation.slot is None else "committed"
    state = "finished" if shop.is_finished(operation) else "running" if shop.has_begun(operation) else planned
    return {
        "operation": operation.id,
        "state": state,
        "machine": slot.machine,
        "setup_start": from_micros(slot.setup_start) if slot.setup_start < slot.start else None,
        "start": from_micros(slot.start),
        "end": from_micros(slot.end),
    } | resources_of(slot)


def _entry(forecaster: Forecaster, job: JobState, *, details: bool) -> JobEntry:
    shop = forecaster.shop
    fields = dict(forecaster.forecast(job), labels=job.labels or {}, quantity=plain(job.quantity))
    if fields["state"] == "planned" and any(shop.has_begun(one) or one.held_on for one in job.operations):
        fields["state"] = "running"
    if not details:
        return JobEntry(**fields)
    times = [OperationTimes(**_times(shop, one, forecaster.slots.get(one))) for one in job.operations]
    return JobDetails(**fields, definition=definition(shop, job), operations=times)


def job_entries(timetable: Timetable, names: list[str], *, details: bool) -> list[JobEntry]:
    """Those of the jobs that the shop remembers. Of one that finished long ago, only that is known."""
    shop = timetable.shop
    jobs = {name: job for name in names if (job := shop.jobs.get(name) or shop.finished.get(name))}
    forecaster = Forecaster(timetable, jobs.values())
    return [
        _entry(forecaster, jobs[name], details=details)
        if name in jobs
        else JobEntry(**dict(forgotten_job(shop, name)))
        for name in names
        if name in jobs or past_key(name, ran=True) in shop.past_jobs
    ]


def page_of_jobs(shop: Shop, after: str, limit: int, *, past: bool) -> list[str]:
    """The first ids above `after`. With `past`, also of the jobs that ran and have left the plan."""
    ran = past_key("", ran=True)
    earlier = (
        key[len(ran) :] for page in shop.past_jobs.pages.values() for key in page if key.startswith(ran)
    )
    return heapq.nsmallest(limit, {name for name in (*shop.jobs, *(earlier if past else ())) if name > after})


def work_list(timetable: Timetable, machine: str, limit: int) -> list[WorkItem]:
    """The machine's next operations."""
    shop = timetable.shop
    return [
        WorkItem(
            **_times(shop, operation, slot),
            job=job.id,
            quantity=plain(job.quantity),
            labels=job.labels or {},
            due=None if job.due is None else from_micros(job.due),
            family=operation.family,
        )
        for operation, slot in timetable.next_on(machine, limit).items()
        for job in [shop.jobs[operation.job]]
    ]
