"""Starts and completions under `assumed` and `reported` tracking.

A machine and a job do one thing at a time there, so a start also tells that other work has ended. A start
that contradicts earlier reports yields.
"""

from ....schemas.checkpoint import FOREVER, OperationState, Slot
from ....schemas.values import SECOND, span_micros, spell
from ..blocking.occupancy import stay_of
from ..committed_repair import repair_committed
from ..names import name_of
from ..progress import duration_on, expected_end, needs_machine, work_left
from ..shop import Shop, is_exclusive, slot_of
from ..transfers import is_split
from .confirmed_tracking import begin_run


def start(shop: Shop, operation: OperationState, machine: str, time: int) -> None:
    """A new run of the operation began on the machine at `time`."""
    since = min(time, operation.slot.start) if operation.slot else time
    limit, stated = deadline(shop, operation), shop.layout.up(time)
    displaced = _begin(shop, operation, machine, stated, "operation_started")
    _warn_if_moved(shop, operation, "start", stated, slot_of(operation).start)
    end, limit = expected_end(shop, operation), min(limit, _next_report(shop, operation))
    _end(shop, operation, min(end, limit), "operation_started")
    if limit < FOREVER:
        operation.completed, operation.implied, operation.uncut_end = True, True, _bounded(shop, end)
        _warn_if_cut(shop, operation, "later work was reported")
    repair_committed(shop, "operation_started", since, displaced)


def complete(shop: Shop, operation: OperationState, machine: str, time: int) -> None:
    """The operation ended at `time`. Without a known start, it began as late as it could have."""
    end = stated = shop.layout.up(time)
    if shop.layout.is_blocking:
        end = min(end, deadline(shop, operation))
    since = min(time, operation.slot.start) if operation.slot else time
    displaced = []
    if (began := _unreported_start(shop, operation, machine, end)) is not None:
        displaced, since = _begin(shop, operation, machine, began, "operation_completed"), min(since, began)
    if shop.layout.is_blocking:
        end = min(end, _next_report(shop, operation))
    _end(shop, operation, end, "operation_completed")
    operation.completed, operation.implied = True, False
    feeding = [one for one in shop.ancestors(operation) if one.transfer_batch]
    _imply_ends(shop, feeding, slot_of(operation).end, operation)
    _warn_if_moved(shop, operation, "completion", stated, slot_of(operation).end)
    repair_committed(shop, "operation_completed", since, displaced)


def _warn_if_moved(shop: Shop, operation: OperationState, what: str, stated: int, taken: int) -> None:
    if stated != taken:
        shop.warnings.add(
            "report_overruled",
            f"the {what} of {name_of(operation)} at {spell(stated)} contradicts other reports, "
            f"and is taken to be at {spell(taken)}",
        )


def _warn_if_cut(shop: Shop, operation: OperationState, cause: str) -> None:
    end = slot_of(operation).end
    if (lost := operation.uncut_end - end) > span_micros(shop.policy.retain.tolerance):
        hint = (
            "" if shop.layout.is_blocking else "; if it goes on, report a pause or use `tracking: confirmed`"
        )
        shop.warnings.add(
            "report_overruled",
            f"{name_of(operation)} is taken as finished at {spell(end)}, {lost // SECOND:,} s early, "
            f"since {cause}{hint}",
        )


def _bounded(shop: Shop, end: int) -> int:
    return min(end, shop.now + shop.limits.duration * SECOND)


def _unreported_start(shop: Shop, operation: OperationState, machine: str, end: int) -> int | None:
    """When work that ended at `end` most likely began; None where its start is already a fact."""
    slot = operation.slot
    if slot is not None and slot.machine == machine and shop.has_begun(operation) and slot.start <= end:
        if not operation.started:
            return slot.start
        if not (operation.implied and slot.start == slot.end):
            return None
    facts = (one for one in _rivals(shop, operation, machine) + _whole_lots(shop, operation) if one.started)
    latest = min(end, deadline(shop, operation))
    taken = [_vacated(shop, other, operation) for other in facts if slot_of(other).start < latest]
    arrival = shop.layout.up(shop.jobs[operation.job].arrival)
    return min(end, max(end - work_left(shop, operation, machine), arrival, *taken))


def _vacated(shop: Shop, other: OperationState, operation: OperationState) -> int:
    """When reported work is known to have made way for the operation."""
    if shop.layout.is_blocking and other.job != operation.job:
        return stay_of(shop, other).needs_until(lambda mover: mover.started)
    return slot_of(other).end


def deadline(shop: Shop, operation: OperationState) -> int:
    """When the first of its successors is known to have started; no report has the operation start later.

    Rework, and a step that was added ahead of started work, have none.
    """
    if not operation.completed:
        return FOREVER
    return min((slot_of(one).start for one in shop.descendants(operation) if one.started), default=FOREVER)


def _rivals(shop: Shop, operation: OperationState, machine: str) -> list[OperationState]:
    """The committed work that cannot run alongside: on the machine and, unless parallel, in the job."""
    job, line = shop.jobs[operation.job], shop.lines[machine]
    if not shop.layout.is_blocking:
        takes_time = duration_on(shop, operation, machine) > 0
        line = [one for one in line if takes_time and needs_machine(shop, one)]
    others = dict.fromkeys([*line, *(job.operations if is_exclusive(job) else ())])
    return [other for other in others if other is not operation and other.slot is not None]


def _whole_lots(shop: Shop, operation: OperationState) -> list[OperationState]:
    """What must have ended when the operation begins: all before it, but for split lots under way."""
    ancestors = shop.ancestors(operation)
    return [
        one for one in ancestors if not (one.transfer_batch and is_split(shop, one) and shop.has_begun(one))
    ]


def _begin(
    shop: Shop, operation: OperationState, machine: str, time: int, reason: str
) -> list[OperationState]:
    """Make the start a fact, and end what must have ended by then. Returns what cannot have begun."""
    ancestors, rivals = _whole_lots(shop, operation), _rivals(shop, operation, machine)
    time = _past_facts(ancestors, rivals, max(time, shop.machine(machine).free))
    time = min(time, deadline(shop, operation))
    contenders = {operation, *rivals}
    line = [one for one in shop.lines[machine] if one in contenders]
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
    begin_run(shop, operation, machine, time, reason)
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
            _warn_if_cut(shop, operation, f"{name_of(reported)} began")


def _imply_end(shop: Shop, operation: OperationState, time: int) -> None:
    """Take the operation as complete by `time`: cut short, or with zero length where it never began."""
    slot = operation.slot
    if slot is not None and shop.has_begun(operation) and slot.start <= time:
        operation.uncut_end = min(slot.end, expected_end(shop, operation))
        slot = slot._replace(end=min(slot.end, time))
    else:
        machine = slot.machine if slot else next(iter(shop.layout.durations(operation) or shop.machines))
        operation.uncut_end = time + work_left(shop, operation, machine)
        slot = Slot(machine, time, time, time)
    shop.commit(operation, slot, "implied")
    if shop.layout.is_blocking and slot.start == time:
        operation.left = time  # No report has put its job on that machine.
    operation.started = operation.completed = operation.implied = True
    operation.paused = False
    shop.touch(shop.jobs[operation.job])


def _next_report(shop: Shop, operation: OperationState) -> int:
    """When the first reported work began that cannot run alongside, and did not begin before it."""
    slot = slot_of(operation)
    facts = (slot_of(other) for other in _rivals(shop, operation, slot.machine) if other.started)
    return min(
        (one.start for one in facts if one.start >= slot.start and one.end > slot.start), default=FOREVER
    )


def _end(shop: Shop, operation: OperationState, end: int, reason: str) -> None:
    slot = slot_of(operation)
    shop.commit(operation, slot._replace(end=max(end, slot.start)), reason)
    shop.touch(shop.jobs[operation.job])
