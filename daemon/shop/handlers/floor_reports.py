"""Floor reports. The floor is right, even where it departs from the plan.

This module decides what a report means for its own operation: a first start, going on, rework or old news.
What it means for other work depends on the tracking, and is in `implied_tracking` and
`confirmed_tracking`.
"""

from ....schemas import events
from ....schemas.checkpoint import JobState, OperationState, Use
from ....schemas.errors import listed, quote
from ....schemas.values import SECOND, span_micros, spell
from .. import history
from ..committed_repair import repair_committed
from ..definitions import stated_seconds
from ..job_links import is_first_step, unfinished_awaited
from ..names import name_of
from ..progress import bank, duration_on, expected_end, note_start, pauses, work_done
from ..resources import held_with
from ..shop import Shop, slot_of
from ..spans import overlap
from ..stopping import suspend
from . import confirmed_tracking, implied_tracking, supplies
from .downtime import end_downtime

Start = events.OperationStarted | events.OperationResumed


def ignore(shop: Shop, operation: OperationState, event: events.FloorReport, cause: str) -> None:
    """Warn that a report was not applied."""
    shop.warnings.add("report_ignored", f"{event.type} of {name_of(operation)} is ignored: {cause}")


def start(
    shop: Shop, job: JobState, operation: OperationState, event: Start, machine: str, time: int
) -> None:
    """The floor began the operation on the machine at `time`, or went on with it."""
    before = operation.slot, operation.run_start
    _start(shop, job, operation, event, machine, time)
    if not operation.started or operation.completed:
        return
    if named := event.__dict__.get("resources"):
        _run_with(shop, operation, named)
    if operation.slot is not None and before != (operation.slot, operation.run_start):
        supplies.warn_of_overuse(shop, operation)


def _run_with(shop: Shop, operation: OperationState, named: dict[str, int]) -> None:
    """Running work holds these in place of what was planned."""
    slot, resources = slot_of(operation), held_with(shop, operation, named)
    uses = (*(Use(*held) for held in resources.items()), *(use for use in slot.uses if use.in_setup))
    if resources != slot.resources():
        bank(shop, operation, began := confirmed_tracking.last_start(operation))
        shop.commit(operation, slot._replace(uses=uses), "operation_started")
        note_start(shop, operation, began)
        repair_committed(shop, "operation_started")


def _start(
    shop: Shop, job: JobState, operation: OperationState, event: Start, machine: str, time: int
) -> None:
    began = shop.layout.up(time)
    duration = event.duration if isinstance(event, events.OperationStarted) else None
    is_done = operation.completed and not operation.implied
    if (is_done or (duration is not None and shop.is_finished(operation))) and _is_rework(
        shop, operation, began, duration
    ):
        return _rework(shop, job, operation, machine, time, duration)
    if cause := _why_not_started(shop, operation, machine, began, duration):
        return ignore(shop, operation, event, cause)
    if duration is not None:
        message = "the `duration` of operation.started counts only for rework; send duration.updated"
        shop.warnings.add("ignored_field", message, once=True)
    if operation.archived:
        history.unarchive(shop, job, operation)
    _warn_if_unexpected(shop, job, operation)
    keeps = _keeps_progress(shop, operation, event, machine, began)
    end_downtime(shop, machine, time)
    if keeps and _is_running(shop, operation) and slot_of(operation).machine == machine:
        return _go_on(shop, operation, began)
    if keeps:
        _carry_progress(shop, operation, machine, began)
    else:
        _warn_if_progress_is_lost(shop, operation, machine, began)
    if shop.layout.confirmed:
        return confirmed_tracking.start(shop, operation, machine, time, "operation_started")
    return implied_tracking.start(shop, operation, machine, time)


def _is_running(shop: Shop, operation: OperationState) -> bool:
    return shop.has_begun(operation) and not shop.is_finished(operation)


def _is_rework(shop: Shop, operation: OperationState, began: int, duration: float | None) -> bool:
    if duration is None:
        return shop.layout.confirmed and began > slot_of(operation).end
    return began >= slot_of(operation).end and not shop.layout.is_blocking


def _rework(
    shop: Shop, job: JobState, operation: OperationState, machine: str, time: int, duration: float | None
) -> None:
    if operation.archived:
        history.unarchive(shop, job, operation)
    shop.confirm_begun(job)
    operation.held_on, operation.stated = None, stated_seconds(operation)
    if duration is not None:
        operation.beliefs, span = {}, span_micros(duration)
        operation.durations = dict.fromkeys(operation.durations, span)
        operation.group_duration = 0 if operation.group is None else span
    end_downtime(shop, machine, time)
    confirmed_tracking.start(shop, operation, machine, time, "rework")


def _why_not_started(
    shop: Shop, operation: OperationState, machine: str, began: int, duration: float | None
) -> str | None:
    """The cause for which a start that is no rework cannot be applied."""
    hint = "" if shop.layout.is_blocking else "; for rework, give it a `duration`"
    hint += "" if shop.layout.is_blocking or shop.layout.confirmed else " or use `tracking: confirmed`"
    if duration is not None and not shop.layout.is_blocking:
        hint = "; rework cannot start before the operation's end"
    if operation.completed and not operation.implied:
        return f"it was finished at {spell(slot_of(operation).end)}{hint}"
    if shop.layout.confirmed:
        is_stale = operation.run_start is not None and began < operation.run_start
        return f"it was started again at {spell(operation.run_start or 0)}" if is_stale else None
    if shop.layout.is_blocking:
        return "it has passed into history" if operation.archived else None
    if operation.implied and slot_of(operation).machine == machine:
        job = shop.jobs.get(operation.job)
        if job is not None and implied_tracking.deadline(shop, operation) <= began:
            return f"a later step of its job has begun{hint}"
    return None


def _warn_if_unexpected(shop: Shop, job: JobState, operation: OperationState) -> None:
    if job.on_hold:
        shop.warnings.add("unexpected_report", f"{name_of(operation)} was reported, but the job is on hold")
    if shop.layout.confirmed and operation.run_start is None and not operation.started:
        skipped = [one for one in shop.predecessors(operation) if not one.started and one.held_on is None]
        if skipped:
            shop.warnings.add(
                "unexpected_report",
                f"{name_of(operation)} was reported before {listed(quote(one.id) for one in skipped)} began, "
                "which is still planned",
            )
    is_waiting = is_first_step(operation) and not operation.started
    if is_waiting and (names := listed(map(quote, unfinished_awaited(shop, job)))):
        message = f"{name_of(operation)} was reported before the end of job {names}, which it waits for"
        shop.warnings.add("unexpected_report", message)


def _keeps_progress(shop: Shop, operation: OperationState, event: Start, machine: str, began: int) -> bool:
    """Whether the start goes on from the work done so far, and does not correct an earlier start."""
    slot = operation.slot
    if slot is None or not shop.has_begun(operation):
        return operation.held_on is not None and (shop.layout.confirmed or event.type == "operation.resumed")
    if operation.implied:
        was_cut = slot.start < slot.end < operation.uncut_end and slot.end <= began
        return was_cut and slot.machine == machine and not shop.layout.is_blocking
    if shop.is_finished(operation) or began < slot.start:
        return False
    if shop.layout.confirmed or event.type == "operation.resumed":
        return True
    shop.layout.cover(slot.start, began)
    stops = pauses(shop, operation) if operation.started else shop.stops(slot.machine).all
    return slot.machine == machine and overlap(stops, slot.start, began) > 0


def _go_on(shop: Shop, operation: OperationState, began: int) -> None:
    """Running work is started again. It keeps its start and its progress."""
    bank(shop, operation, began)
    note_start(shop, operation, began)
    operation.started = True
    if shop.layout.confirmed:
        confirmed_tracking.take_machine(shop, operation, began)
    repair_committed(shop, "operation_started")


def _carry_progress(shop: Shop, operation: OperationState, machine: str, began: int) -> None:
    """Have a new run on the machine begin with the same share of the work done."""
    source, done = operation.held_on, operation.progress
    if shop.has_begun(operation):
        slot = slot_of(operation)
        source, done = slot.machine, work_done(shop, operation, slot.end if operation.implied else began)
        shop.leave_family(operation)
    whole = duration_on(shop, operation, source or machine)
    operation.held_on = machine
    operation.progress = done * duration_on(shop, operation, machine) // whole if whole else 0


def _warn_if_progress_is_lost(shop: Shop, operation: OperationState, machine: str, began: int) -> None:
    done = 0
    if operation.started and not operation.implied:
        done = work_done(shop, operation, began) - (operation.progress if operation.held_on == machine else 0)
    elif operation.held_on not in (None, machine):
        done = operation.progress
    if done > span_micros(shop.policy.retain.tolerance):
        hint = (
            ""
            if shop.layout.is_blocking
            else "; to keep it, send operation.resumed or use `tracking: confirmed`"
        )
        shop.warnings.add(
            "report_overruled",
            f"{name_of(operation)} starts anew, and {done // SECOND:,} s of work on it no longer count{hint}",
        )


def complete(
    shop: Shop, job: JobState, operation: OperationState, event: events.FloorReport, machine: str, time: int
) -> None:
    """The floor finished the operation on the machine at `time`."""
    if operation.archived:
        slot = slot_of(operation)
        if (slot.machine, slot.end) == (machine, shop.layout.up(time)) and not operation.implied:
            return None
        if shop.layout.is_blocking or not (shop.layout.confirmed or operation.implied):
            return ignore(shop, operation, event, f"it passed into history with its end at {spell(slot.end)}")
        history.unarchive(shop, job, operation)
    _warn_if_unexpected(shop, job, operation)
    finish = confirmed_tracking.complete if shop.layout.confirmed else implied_tracking.complete
    return finish(shop, operation, machine, time)


def pause(shop: Shop, operation: OperationState, event: events.OperationPaused, time: int) -> bool:
    """The floor stopped the operation at `time`; return whether that changed anything."""
    stopped, slot = shop.layout.up(time), operation.slot
    if operation.completed or (slot and shop.is_finished(operation) and slot.end <= stopped):
        ignore(shop, operation, event, f"it was finished at {spell(slot_of(operation).end)}")
        return False
    if operation.started and stopped < confirmed_tracking.last_start(operation):
        ignore(
            shop,
            operation,
            event,
            f"it was started again at {spell(confirmed_tracking.last_start(operation))}",
        )
        return False
    if shop.has_begun(operation):
        suspend(shop, operation, stopped, "paused")
    elif not shop.layout.reported:
        shop.revoke(operation, "paused")
    elif operation.held_on is None:
        ignore(shop, operation, event, "it is not running")
        return False
    operation.paused = True
    shop.touch(shop.jobs[operation.job])
    repair_committed(shop, "paused", time)
    return True


def _was_followed(shop: Shop, job: JobState, operation: OperationState) -> bool:
    """Whether reported work on its machine or in its job began after the operation's end."""
    slot = slot_of(operation)
    others = (*shop.lines[slot.machine], *job.operations)
    return any(one.started and slot_of(one).start >= slot.end for one in others if one is not operation)


def _settle_earlier_steps(shop: Shop, operation: OperationState) -> None:
    """Pieces show that the operation began, and so imply the ends that were only assumed before it."""
    for earlier in shop.ancestors(operation):
        is_assumed_over = shop.is_finished(earlier) and not earlier.completed
        if is_assumed_over and slot_of(earlier).end <= slot_of(operation).start:
            earlier.started = earlier.completed = earlier.implied = True
            earlier.uncut_end = slot_of(earlier).end


def progress(
    shop: Shop,
    job: JobState,
    operation: OperationState,
    event: events.OperationProgressed,
    machine: str,
    time: int,
) -> bool:
    """So many pieces were done at `time`; return whether that was taken in."""
    counted, slot = shop.layout.up(time), operation.slot
    if operation.completed:
        if event.done < job.quantity:
            ignore(shop, operation, event, f"it was finished at {spell(slot_of(operation).end)}")
        return False
    if event.done > job.quantity:
        count = f"{event.done:g} pieces are done, but the job's `quantity` is {job.quantity:g}"
        if job.quantity <= 1:
            ignore(shop, operation, event, count)
            return False
        shop.warnings.add("unexpected_report", f"{name_of(operation)}: {count}")
    share = min(1.0, event.done / job.quantity) if job.quantity else 1.0
    done = round(share * duration_on(shop, operation, machine))
    if slot is not None and shop.has_begun(operation):
        is_over = shop.is_finished(operation) and (share == 1 or slot.start == slot.end)
        if is_over or not duration_on(shop, operation, machine):
            return False
        if shop.is_finished(operation) and _was_followed(shop, job, operation):
            ignore(shop, operation, event, f"later work was reported after its end at {spell(slot.end)}")
            return False
        _settle_earlier_steps(shop, operation)
        operation.progress, operation.progress_at, operation.started = done, max(counted, slot.start), True
        shop.commit(operation, slot._replace(end=expected_end(shop, operation)), "operation_progressed")
    elif done or operation.held_on:
        operation.progress, operation.held_on = done, machine
    shop.touch(job)
    repair_committed(shop, "operation_progressed", min(time, slot.end) if slot else None)
    return True
