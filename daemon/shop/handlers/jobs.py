"""`job.arrived`, `job.updated` and `job.cancelled`."""

from ....schemas.checkpoint import JobState, OperationState
from ....schemas.events import OWN_COSTS, JobArrived, JobUpdated, Operation
from ....schemas.values import span_micros
from ..occupancy import clear_away
from ..settling import settle
from ..shifting import interrupt
from ..shop import Shop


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
        release=shop.layout.stated_instant(operation.release, "release"),
        due=shop.layout.stated_instant(operation.due, "due"),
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
    release, due = (
        shop.layout.stated_instant(event.release, "release"),
        shop.layout.stated_instant(event.due, "due"),
    )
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
        job.due = shop.layout.stated_instant(event.due, "due")
    if "release" in event.model_fields_set:
        job.release = shop.layout.stated_instant(event.release, "release")
        settle(shop, "job_updated")


def cancel(shop: Shop, job: JobState) -> None:
    """Drop all of the job that is not finished."""
    job.cancelled = True
    shop.ending.add(job.id)
    shop.touch(job)
    committed = shop.layout.blocks or any(operation.slot for operation in job.operations)
    for operation in job.operations:
        if shop.is_finished(operation):
            operation.started = operation.completed = True
            continue
        shop.open_operations -= 1
        (interrupt if shop.has_begun(operation) else Shop.discard)(shop, operation, "job_cancelled")
    if shop.layout.blocks:
        clear_away(shop, job)
    if committed:
        settle(shop, "job_cancelled")
