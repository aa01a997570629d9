"""A job of a blocking shop is always on one machine, so its operations must form one chain."""

from collections.abc import Sequence
from itertools import pairwise

from ...schemas.checkpoint import JobState
from ...schemas.errors import InputError, quote
from ...schemas.events import JobArrived
from .shop import Shop

_RULE = "in a blocking shop a job is on one machine at a time, and its operations form one chain"


def _loose_end(after: Sequence[Sequence[int]], order: Sequence[int]) -> tuple[int, int] | None:
    """Two neighbours in a topological `order` of which neither has to come first."""
    return next(((a, b) for a, b in pairwise(order) if a not in after[b]), None)


def require_chain(event: JobArrived) -> None:
    """Refuse a job that has no meaning in a blocking shop."""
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


def require_chains(shop: Shop) -> None:
    """Refuse to make the shop blocking while it has open work that would have no meaning then."""
    for job in shop.jobs.values():
        if not (job.cancelled or is_chain(job) or all(map(shop.is_finished, job.operations))):
            kind = "is parallel" if job.parallel else "has operations that may come in either order"
            raise InputError(f"buffers: the open job {quote(job.id)} {kind}, but {_RULE}", "unsupported")
