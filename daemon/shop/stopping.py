"""Running work is stopped, and loses or keeps its progress."""

from ...schemas.checkpoint import OperationState
from . import transfers
from .progress import work_done
from .shop import Shop, slot_of


def interrupt(shop: Shop, operation: OperationState, reason: str) -> None:
    """Revoke running work, which loses its progress. Its machine stays set up for it."""
    shop.leave_family(operation)
    operation.lost += max(0, shop.now - slot_of(operation).start)
    shop.discard(operation, reason)


def suspend(shop: Shop, operation: OperationState, time: int, reason: str) -> None:
    """Revoke running work, which keeps what was done by `time`. Its rest is planned on the same machine."""
    machine, done = slot_of(operation).machine, work_done(shop, operation, time)
    if not operation.started:
        done = min([done, *transfers.limits_of_progress(shop, operation, time)])
    shop.leave_family(operation)
    shop.discard(operation, reason)
    operation.progress, operation.held_on = done, machine
