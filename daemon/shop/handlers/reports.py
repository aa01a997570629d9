"""`operation.started` and `operation.completed`. The floor is right, even where it departs from the plan.

A report overrules assumptions. Where two reports disagree, the later-told one yields, so that the
committed schedule stays feasible.
"""

from ....schemas.checkpoint import FOREVER, OperationState, Slot
from ..occupancy import stay_of
from ..progress import duration_on, expected_end
from ..settling import settle
from ..shop import Shop, slot_of
from .machines import end_downtime


def start(shop: Shop, operation: OperationState, machine: str, time: int) -> None:
    """The operation began on the machine at `time`. For one that is already complete, that is old news."""
    if operation.completed and not operation.implied:
        return
    since = min(time, operation.slot.start) if operation.slot else time
    end_downtime(shop, machine, time)
    displaced = _begin(shop, operation, machine, shop.layout.up(time), "operation_started")
    _end(shop, operation, expected_end(shop, operation), completed=False)
    settle(shop, "operation_started", since, displaced)


def complete(shop: Shop, operation: OperationState, machine: str, time: int) -> None:
    """The operation ended at `time`. Without a known start, it began as late as it could have."""
    end, slot = min(shop.layout.up(time), _deadline(shop, operation)), operation.slot
    since = min(time, slot.start) if slot else time
    displaced = []
    if (began := _unreported_start(shop, operation, machine, end)) is not None:
        displaced, since = _begin(shop, operation, machine, began, "operation_completed"), min(since, began)
    _end(shop, operation, end, completed=True)
    settle(shop, "operation_completed", since, displaced)


def _unreported_start(shop: Shop, operation: OperationState, machine: str, end: int) -> int | None:
    """When work that ended at `end` most likely began; None where its start is already a fact."""
    slot = operation.slot
    if slot is not None and slot.machine == machine and shop.has_begun(operation) and slot.start <= end:
        if not operation.started:
            return slot.start
        if not (operation.implied and slot.start == slot.end):
            return None
    facts = (one for one in _rivals(shop, operation, machine) + shop.ancestors(operation) if one.started)
    taken = [_vacated(shop, other, operation) for other in facts if slot_of(other).start < end]
    arrival = shop.layout.up(shop.jobs[operation.job].arrival)
    return min(end, max(end - duration_on(shop, operation, machine), arrival, *taken))


def _vacated(shop: Shop, other: OperationState, operation: OperationState) -> int:
    """When reported work is known to have made way for the operation."""
    if shop.layout.blocks and other.job != operation.job:
        return stay_of(shop, other).needs_until(lambda mover: mover.started)
    return slot_of(other).end


def _deadline(shop: Shop, operation: OperationState) -> int:
    """When the first of its successors is known to have started; no report puts the operation later."""
    return min((slot_of(one).start for one in shop.descendants(operation) if one.started), default=FOREVER)


def _rivals(shop: Shop, operation: OperationState, machine: str) -> list[OperationState]:
    """The committed work that cannot run alongside: on the machine and, unless parallel, in the job."""
    job = shop.jobs[operation.job]
    others = dict.fromkeys([*shop.lines[machine], *(() if job.parallel else job.operations)])
    return [other for other in others if other is not operation and other.slot is not None]


def _begin(
    shop: Shop, operation: OperationState, machine: str, time: int, reason: str
) -> list[OperationState]:
    """Make the start a fact, and end what must have ended by then. Returns what cannot have begun."""
    ancestors, rivals, old = shop.ancestors(operation), _rivals(shop, operation, machine), operation.slot
    time = _past_facts(ancestors, rivals, max(time, shop.machine(machine).free))
    time = min(time, _deadline(shop, operation))
    line = shop.lines[machine]
    next_in_line = line[line.index(operation) - 1] if operation in line[1:] else None
    displaced = []
    for other in rivals:
        if (
            shop.has_begun(other)
            and not other.completed
            and (slot_of(other).start < time or (other.started and slot_of(other).end <= time))
            and other not in ancestors
        ):
            if other.started or other is next_in_line:
                _imply_ends(shop, [*shop.ancestors(other), other], time, operation)
            elif slot_of(other).end > time:
                displaced.append(other)
    _imply_ends(shop, ancestors, time, operation)
    if operation.held_on != machine:
        operation.held_on, operation.progress = None, 0
    operation.started, operation.progress_at = True, None
    operation.completed = operation.implied = False
    unmoved = old is not None and (old.machine, old.start) == (machine, time)
    setup_start = old.setup_start if old is not None and unmoved else time
    shop.commit(operation, Slot(machine, setup_start, time, time), reason)
    shop.touch(shop.jobs[operation.job])
    return displaced


def _past_facts(ancestors: list[OperationState], rivals: list[OperationState], time: int) -> int:
    """The first moment from `time` on at which no reported work stands against a start."""
    for ancestor in ancestors:
        if ancestor.started:
            time = max(time, slot_of(ancestor).end if ancestor.completed else slot_of(ancestor).start)
    for slot in sorted((slot_of(other) for other in rivals if other.completed), key=lambda slot: slot.start):
        if slot.start <= time < slot.end:
            time = slot.end
    return time


def _imply_ends(shop: Shop, operations: list[OperationState], time: int, reported: OperationState) -> None:
    for operation in operations:
        if not operation.completed and operation is not reported:
            _imply_end(shop, operation, time)


def _imply_end(shop: Shop, operation: OperationState, time: int) -> None:
    """Take the operation as complete by `time`: cut short, or with zero length where it never began."""
    slot = operation.slot
    if slot is not None and shop.has_begun(operation) and slot.start <= time:
        slot = slot._replace(end=min(slot.end, time))
    else:
        machine = slot.machine if slot else next(iter(shop.layout.durations(operation) or shop.machines))
        slot = Slot(machine, time, time, time)
    shop.commit(operation, slot, "implied")
    if shop.layout.blocks and slot.start == time:
        operation.left = time  # No report has put its job on that machine.
    operation.started = operation.completed = operation.implied = True
    shop.touch(shop.jobs[operation.job])


def _end(shop: Shop, operation: OperationState, end: int, *, completed: bool) -> None:
    """Set the end. Reported work that began later ends the operation by then at the latest."""
    slot = slot_of(operation)
    facts = (slot_of(other) for other in _rivals(shop, operation, slot.machine) if other.started)
    later = [other.start for other in facts if other.start >= slot.start and other.end > slot.start]
    limit = min([_deadline(shop, operation), *later])
    operation.completed, operation.implied = completed or limit < FOREVER, not completed and limit < FOREVER
    reason = "operation_completed" if completed else "operation_started"
    shop.commit(operation, slot._replace(end=max(min(end, limit), slot.start)), reason)
    shop.touch(shop.jobs[operation.job])
