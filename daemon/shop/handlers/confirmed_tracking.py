"""Starts and completions that are taken as they are told: under `confirmed` tracking, and for rework."""

from ....schemas.checkpoint import OperationState, Slot
from ..committed_repair import repair_committed
from ..progress import expected_end, needs_machine, note_start, work_left
from ..resources import likely_uses
from ..shop import Shop, slot_of
from ..stopping import suspend


def begin_run(shop: Shop, operation: OperationState, machine: str, began: int, reason: str) -> None:
    """Make a start a fact, in a slot that has no length yet."""
    old = operation.slot
    if operation.held_on != machine:
        operation.held_on, operation.progress = None, 0
    operation.started, operation.progress_at = True, None
    operation.completed = operation.implied = False
    slot = Slot(machine, began, began, began, likely_uses(shop, operation, began))
    if old and (old.machine, old.start) == (machine, began):
        slot = slot._replace(setup_start=old.setup_start, uses=old.uses or slot.uses)
    shop.commit(operation, slot, reason)
    note_start(shop, operation, began)


def start(shop: Shop, operation: OperationState, machine: str, time: int, reason: str) -> None:
    """A new run of the operation began on the machine at `time`, with the progress that it has there."""
    began = shop.layout.up(time)
    begin_run(shop, operation, machine, began, reason)
    shop.commit(operation, slot_of(operation)._replace(end=expected_end(shop, operation)), reason)
    shop.touch(shop.jobs[operation.job])
    take_machine(shop, operation, began)
    repair_committed(shop, reason, time)


def last_start(operation: OperationState) -> int:
    """When committed work was last set going."""
    return max(slot_of(operation).start, operation.run_start or 0)


def take_machine(shop: Shop, operation: OperationState, time: int) -> None:
    """Of all that runs on the operation's machine, only what started last goes on. The rest is paused."""
    machine = slot_of(operation).machine
    if not needs_machine(shop, operation):
        return
    others = [one for one in shop.lines[machine] if one is not operation and needs_machine(shop, one)]
    later = [last_start(one) for one in others if one.started and last_start(one) > time]
    for other in others:
        if shop.has_begun(other) and not shop.is_finished(other) and last_start(other) <= time:
            suspend(shop, other, time, "paused")
    if later:
        suspend(shop, operation, min(later), "paused")


def complete(shop: Shop, operation: OperationState, machine: str, time: int) -> None:
    """The operation ended at `time`, whatever else was going on."""
    old, end = operation.slot, shop.layout.up(time)
    if old is not None and operation.started and old.start <= end:
        slot = old._replace(machine=machine, end=end)
    else:
        began = _unreported_start(shop, operation, machine, end)
        slot = Slot(machine, began, began, end, likely_uses(shop, operation, began) if began < end else ())
    shop.machine(machine)
    shop.commit(operation, slot, "operation_completed")
    operation.started = operation.completed = True
    operation.implied = operation.paused = False
    shop.touch(shop.jobs[operation.job])
    repair_committed(shop, "operation_completed", min(time, slot.start))


def _unreported_start(shop: Shop, operation: OperationState, machine: str, end: int) -> int:
    """The start of its last run, else one duration before `end` as far as other completions allow."""
    if operation.run_start is not None and operation.run_start <= end:
        return operation.run_start
    before = [*shop.lines[machine], *shop.ancestors(operation)]
    ends = [slot_of(one).end for one in before if one.completed and one is not operation]
    arrival = shop.layout.up(shop.jobs[operation.job].arrival)
    earliest = max([arrival, end - work_left(shop, operation, machine), *(one for one in ends if one <= end)])
    return min(end, earliest)
