"""What a blocking shop cannot have. A job is always on one machine there, so its steps form one chain."""

from itertools import pairwise

from ....schemas import events
from ....schemas.checkpoint import Configuration, JobState, OperationState
from ....schemas.errors import InputError, quote
from ..shop import Shop

_RULE = "in a blocking shop a job is on one machine at a time, and its operations form one chain"
_FIELDS = {
    "setup": "an operation's own setup",
    "needs": "a need for resources",
    "setup_needs": "a need for resources",
    "consumes": "consuming material",
    "transfer_batch": "a transfer batch",
}
_REFUSED = (
    events.JobPaused
    | events.JobResumed
    | events.OperationPaused
    | events.OperationResumed
    | events.OperationProgressed
)


def require_support(event: events.Event) -> None:
    """Refuse an event that has no meaning in a blocking shop."""
    if isinstance(event, _REFUSED):
        raise InputError(f"type: {event.type} is not supported in a blocking shop", "unsupported")
    if not isinstance(event, events.JobDefinition):
        return
    _require_chain(event)
    if event.after:
        raise InputError("after: waiting for other jobs is not supported in a blocking shop", "unsupported")
    for position, operation in enumerate(event.operations):
        if field := _refused_field(operation):
            message = f"operations[{position}].{field}: {_FIELDS[field]} is not supported in a blocking shop"
            raise InputError(message, "unsupported")


def _refused_field(operation: events.Operation | OperationState) -> str | None:
    return next((field for field in _FIELDS if getattr(operation, field)), None)


def _require_chain(event: events.JobDefinition) -> None:
    if event.parallel and len(event.operations) > 1:
        raise InputError(f"parallel: it is true, but {_RULE}", "unsupported")
    if pair := event.loose_end():
        first, second = (quote(event.operation_ids()[position]) for position in pair)
        raise InputError(
            f"operations[{pair[1]}].after: {first} and {second} may come in either order, but {_RULE}",
            "unsupported",
        )


def is_chain(job: JobState) -> bool:
    """Whether the job can be planned in a blocking shop."""
    follows = [place in operation.after for place, operation in enumerate(job.operations[1:])]
    return not (job.parallel and follows) and all(follows)


def require_blockable(shop: Shop, config: Configuration) -> None:
    """Refuse a blocking layout that the tracking or the open work would have no meaning in."""
    if config.tracking == "confirmed":
        raise InputError("tracking: confirmed is not supported in a blocking shop", "unsupported")
    if shared := next((one for one in config.machines or () if one.capacity != 1), None):
        message = f"capacity: machine {quote(shared.id)} holds several operations"
        raise InputError(f"{message}, which is not supported in a blocking shop", "unsupported")
    for job in () if shop.layout.is_blocking else shop.jobs.values():
        if not (job.cancelled or all(map(shop.is_finished, job.operations))) and (
            cause := _obstacle(shop, job)
        ):
            raise InputError(f"buffers: the open job {quote(job.id)} {cause}", "unsupported")


def _obstacle(shop: Shop, job: JobState) -> str | None:
    open_work = [operation for operation in job.operations if not shop.is_finished(operation)]
    if not is_chain(job):
        kind = "is parallel" if job.parallel else "has operations that may come in either order"
        return f"{kind}, but {_RULE}"
    if any(
        shop.has_begun(later) and not shop.is_finished(first) for first, later in pairwise(job.operations)
    ):
        return f"has begun a step ahead of an open one, but {_RULE}"
    if job.on_hold or any(operation.paused for operation in open_work):
        return "is paused, which is not supported in a blocking shop"
    if any(operation.setup for operation in open_work):
        return "has an operation with its own setup, which is not supported in a blocking shop"
    if field := next(filter(None, map(_refused_field, open_work)), "after" if job.after else None):
        return f"has `{field}`, which is not supported in a blocking shop"
    return None
