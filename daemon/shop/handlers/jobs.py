"""`job.arrived`, `job.updated` and `job.cancelled`."""

from datetime import datetime

from ....schemas.checkpoint import JobState, OperationState
from ....schemas.events import OWN_COSTS, JobArrived, JobUpdated, Operation
from ....schemas.values import span_micros
from ..settling import interrupt, settle
from ..shop import Shop


def _instant(shop: Shop, value: datetime | None) -> int | None:
    return None if value is None else shop.layout.instant(value, "")


def operation_state(
    shop: Shop, job: str, name: str, operation: Operation, after: list[int], serial: int
) -> OperationState:
    """The state of an operation that has just arrived."""
    return OperationState(
        serial=serial,
        job=job,
        id=name,
        after=after,
        durations={machine: span_micros(seconds) for machine, seconds in (operation.machines or {}).items()},
        group=operation.group,
        group_duration=span_micros(operation.duration or 0),
        release=_instant(shop, operation.release),
        due=_instant(shop, operation.due),
        lag=span_micros(operation.min_lag),
        family=operation.family,
        pausable=operation.pausable,
    )


def _take_costs(job: JobState, event: JobArrived | JobUpdated) -> None:
    for name in event.model_fields_set.intersection(OWN_COSTS):
        setattr(job, name, getattr(event, name))


def arrive(shop: Shop, event: JobArrived, time: int) -> None:
    """Add the job to the backlog."""
    ids, predecessors, order = event.operation_ids(), event.predecessors(), event.topological_order()
    place = {position: index for index, position in enumerate(order)}
    operations = []
    for position in order:
        shop.header.serials += 1
        after = [place[before] for before in predecessors[position]]
        operations.append(
            operation_state(
                shop, event.job, ids[position], event.operations[position], after, shop.header.serials
            )
        )
        for machine in operations[-1].durations:
            shop.machine(machine)
    release, due = _instant(shop, event.release), _instant(shop, event.due)
    shop.jobs.pop(event.job, None)  # A cancelled namesake: the jobs stay in the order of their serials.
    shop.jobs[event.job] = JobState(event.job, time, operations, release, due, event.weight, event.parallel)
    _take_costs(shop.jobs[event.job], event)
    shop.open_operations += len(operations)
    shop.touch(shop.jobs[event.job])


def update(shop: Shop, job: JobState, event: JobUpdated) -> None:
    """Change the terms that the event names."""
    shop.touch(job)
    if event.weight is not None:
        job.weight = event.weight
    _take_costs(job, event)
    if "due" in event.model_fields_set:
        job.due = _instant(shop, event.due)
    if "release" in event.model_fields_set:
        job.release = _instant(shop, event.release)
        settle(shop, "job_updated")


def cancel(shop: Shop, job: JobState) -> None:
    """Drop all of the job that is not finished."""
    job.cancelled = True
    shop.ending.add(job.id)
    shop.touch(job)
    committed = any(operation.slot for operation in job.operations)
    for operation in job.operations:
        if shop.is_finished(operation):
            operation.started = operation.completed = True
            continue
        shop.open_operations -= 1
        (interrupt if shop.has_begun(operation) else Shop.discard)(shop, operation, "job_cancelled")
    if committed:
        settle(shop, "job_cancelled")
