"""What a blocking shop cannot have. A job is always on one machine there, so its steps form one chain."""

from collections.abc import Sequence
from itertools import pairwise

from ....schemas import events
from ....schemas.checkpoint import Configuration, JobState
from ....schemas.errors import InputError, quote
from ..shop import Shop

_RULE = "in a blocking shop a job is on one machine at a time, and its operations form one chain"
_REFUSED = (
    events.JobPaused
    | events.JobResumed
    | events.OperationPaused
    | events.OperationResumed
    | events.OperationProgressed
)


def _loose_end(after: Sequence[Sequence[int]], order: Sequence[int]) -> tuple[int, int] | None:
    """Two neighbours in a topological `order` of which neither has to come first."""
    return next(((a, b) for a, b in pairwise(order) if a not in after[b]), None)


def require_support(event: events.Event) -> None:
    """Refuse an event that has no meaning in a blocking shop."""
    if isinstance(event, _REFUSED):
        raise InputError(f"type: {event.type} is not supported in a blocking shop", "unsupported")
    if not isinstance(event, events.JobDefinition):
        return
    _require_chain(event)
    for position, operation in enumerate(event.operations):
        if operation.setup:
            message = (
                f"operations[{position}].setup: an operation's own setup is not supported in a blocking shop"
            )
            raise InputError(message, "unsupported")


def _require_chain(event: events.JobDefinition) -> None:
    if event.parallel and len(event.operations) > 1:
        raise InputError(f"parallel: it is true, but {_RULE}", "unsupported")
    if pair := _loose_end(event.predecessors(), event.topological_order()):
        first, second = (quote(event.operation_ids()[position]) for position in pair)
        raise InputError(
            f"operations[{pair[1]}].after: {first} and {second} may come in either order, but {_RULE}",
            "unsupported",
        )


def is_chain(job: JobState) -> bool:
    """Whether the job can be planned in a blocking shop."""
    after = [operation.after for operation in job.operations]
    return not (job.parallel and len(after) > 1) and _loose_end(after, range(len(after))) is None


def require_blockable(shop: Shop, config: Configuration) -> None:
    """Refuse a blocking layout that the tracking or the open work would have no meaning in."""
    if config.tracking == "confirmed":
        raise InputError("tracking: confirmed is not supported in a blocking shop", "unsupported")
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
    return None
