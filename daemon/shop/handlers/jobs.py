"""`job.arrived`, `job.updated`, `job.paused`, `job.resumed` and `job.cancelled`."""

from ....schemas.checkpoint import JobState
from ....schemas.events import OWN_COSTS, JobDefinition, JobUpdated
from .. import job_links
from ..blocking.occupancy import clear_away
from ..committed_repair import repair_committed
from ..definitions import change_quantity, operation_states
from ..shop import Shop
from ..stopping import interrupt, suspend
from .durations import follow_duration


def job_state(shop: Shop, event: JobDefinition, time: int) -> JobState:
    """The job that the event defines, as it would arrive at `time`."""
    return JobState(
        id=event.job,
        arrival=time,
        operations=operation_states(shop, event),
        release=shop.layout.stated_instant(event.release, "release"),
        due=shop.layout.stated_instant(event.due, "due"),
        weight=event.weight,
        parallel=event.parallel,
        tardiness_weight=event.tardiness_weight,
        completion_weight=event.completion_weight,
        exponent=event.exponent,
        quantity=event.quantity,
        labels=event.labels or None,
        managed_by=event.managed_by,
        after=sorted(set(event.after)) if event.after else None,
    )


def add_machines(shop: Shop, job: JobState) -> None:
    """Make the machines that the job is the first to name."""
    for operation in job.operations:
        for machine in operation.durations:
            shop.machine(machine)


def arrive(shop: Shop, event: JobDefinition, time: int) -> None:
    """Add the job to the backlog, in place of any cancelled namesake that never ran."""
    job = job_state(shop, event, time)
    add_machines(shop, job)
    if namesake := shop.jobs.get(job.id):
        job_links.stop_following(shop, namesake)
    shop.add_job(job)
    shop.open_operations += len(job.operations)
    if job.after:
        job_links.link(shop, job)
    if job.id in shop.followers and any(
        one.slot for other in shop.followers_of(job.id) for one in other.operations
    ):
        repair_committed(shop, "job_arrived")


def update(shop: Shop, job: JobState, event: JobUpdated) -> None:
    """Change the terms that the event names."""
    shop.touch(job)
    named = event.model_fields_set
    dated = next((one for one in job.operations if one.id == event.operation), job)
    for name in named.intersection(("release", "due")):
        setattr(dated, name, shop.layout.stated_instant(getattr(event, name), name))
    for name in named.intersection(OWN_COSTS):
        setattr(job, name, getattr(event, name))
    if event.weight is not None:
        job.weight = event.weight
    if event.labels is not None:
        job.labels = event.labels or None
    resized = event.quantity is not None and set_quantity(shop, job, event.quantity, "job_updated")
    if resized or "release" in named:
        repair_committed(shop, "job_updated")


def set_quantity(shop: Shop, job: JobState, quantity: float, reason: str) -> bool:
    """Change the quantity, and the unfinished work that is timed per piece; return whether times change."""
    old, job.quantity = job.quantity, quantity
    work = [one for one in job.operations if one.per_piece and old != quantity and not shop.is_finished(one)]
    for operation in work:
        change_quantity(shop, operation, old, quantity)
        follow_duration(shop, operation, reason)
    return bool(work) or (old != quantity and any(one.transfer_batch for one in job.operations))


def hold(shop: Shop, job: JobState, time: int) -> None:
    """Take the job's open work out of the plan. What is running stopped at `time`."""
    job.on_hold, job.last_hold = True, job.last_hold if job.on_hold else (time, time)
    shop.touch(job)
    for operation in job.operations:
        if not shop.has_begun(operation):
            shop.revoke(operation, "job_paused")
        elif not shop.is_finished(operation):
            suspend(shop, operation, shop.layout.up(time), "job_paused")
    repair_committed(shop, "job_paused")


def resume(shop: Shop, job: JobState) -> None:
    """Have the job's open work planned again."""
    if job.on_hold and job.last_hold:
        job.last_hold = job.last_hold[0], shop.now
    job.on_hold = False
    shop.touch(job)


def cancel(shop: Shop, job: JobState) -> None:
    """Drop all of the job that is not finished."""
    if not all(map(shop.is_finished, job.operations)):
        job_links.warn_of_cancelled(shop, job.id, shop.followers_of(job.id))
    job.cancelled = True
    shop.ending.add(job.id)
    shop.touch(job)
    committed = shop.layout.is_blocking or any(operation.slot for operation in job.operations)
    for operation in job.operations:
        if shop.is_finished(operation):
            operation.started = operation.completed = True
            continue
        shop.open_operations -= 1
        (interrupt if shop.has_begun(operation) else Shop.discard)(shop, operation, "job_cancelled")
    if shop.layout.is_blocking:
        clear_away(shop, job)
    if committed:
        repair_committed(shop, "job_cancelled")
