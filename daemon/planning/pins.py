"""`operation.pinned` and `operation.unpinned`, and pins that later events break."""

from collections.abc import Callable, Iterator
from functools import partial

from ...policies.constraints.pins import missed_pins
from ...schemas.checkpoint import OperationState, Origin, Pin
from ...schemas.errors import InputError, listed, quote
from ...schemas.events import OperationPinned
from ...schemas.values import spell
from ..shop.committed_repair import repair_committed
from ..shop.committed_repair.shifting import earliest_start
from ..shop.job_links import awaited, unfinished_awaited
from ..shop.materials import stock_of_begun_work
from ..shop.names import name_of
from ..shop.progress import duration_on
from ..shop.shop import Shop, is_active
from ..shop.spans import overlap
from .draft import Draft
from .planned_problem import PlannedProblem


def _set(shop: Shop, operation: OperationState, pin: Pin | None) -> None:
    operation.pin = pin
    shop.touch(shop.jobs[operation.job])


def pin(shop: Shop, draft: Draft, operation: OperationState, event: OperationPinned, origin: Origin) -> None:
    """Pin the operation, or raise `InputError` with the conflict and change nothing."""
    start = None if event.start is None else shop.layout.up(shop.layout.instant(event.start, "start"))
    if shop.has_begun(operation) or operation.held_on is not None:
        machine = operation.slot.machine if operation.slot else operation.held_on
        if machine != event.machine or (
            start is not None and (operation.slot is None or operation.slot.start != start)
        ):
            raise InputError(
                f"operation: {name_of(operation)} has already begun, on {quote(machine)}", "pin_conflict"
            )
        _set(shop, operation, Pin(event.machine, start, origin))  # It binds if the work has to start again.
        return
    earlier = operation.pin
    _set(shop, operation, Pin(event.machine, start, origin))
    if conflict := _conflict_in_trial(shop, draft, operation):
        _set(shop, operation, earlier)
        raise InputError(
            f"{'machine' if start is None else 'start'}: the pin cannot hold: {conflict}", "pin_conflict"
        )
    repair_committed(shop, "pinned")


def unpin(shop: Shop, operation: OperationState) -> None:
    """Lift the pin. A commitment that it led to stays."""
    _set(shop, operation, None)


def _timed_pins(shop: Shop) -> Iterator[tuple[OperationState, Pin, int]]:
    """The pins to a time that are still ahead, each with that time."""
    for job in shop.jobs.values():
        for operation in job.operations:
            if (
                operation.pin
                and operation.pin.start is not None
                and is_active(job)
                and not shop.has_begun(operation)
            ):
                yield operation, operation.pin, operation.pin.start


def _missed(planned: PlannedProblem | None) -> list[OperationState]:
    if planned is None or not (missed := missed_pins(planned.problem, planned.plan)).any():
        return []
    return [operation for operation, _ in planned.slots(missed)]


def _conflict_in_trial(shop: Shop, draft: Draft, operation: OperationState) -> str | None:
    has_timed = next(_timed_pins(shop), None) is not None
    if not (has_timed or shop.layout.is_blocking):
        return None
    planned, parked = draft.trial()
    if operation.job in parked.deadlocked:
        return f"jobs {', '.join(map(quote, parked.deadlocked))} would wait for each other's machines"
    waits = planned is None or operation.serial not in planned.serials
    missed = _missed(planned)
    if operation.pin and operation.pin.start is not None and (waits or operation in missed):
        return conflict(shop, operation)
    for other in missed:
        return _clash(shop, operation) or f"it would break the pin of {name_of(other)}"
    return None


def _clash(shop: Shop, operation: OperationState) -> str | None:
    """The other pin that takes the machine at the pinned time, or the setup before or after it."""
    pin, setups = operation.pin, shop.layout.setups
    if pin is None or pin.start is None or pin.machine in shop.layout.capacities:
        return None
    for other, other_pin, start in _timed_pins(shop):
        if other is not operation and other_pin.machine == pin.machine:
            (first, begins), (second, follows) = sorted(
                ((operation, pin.start), (other, start)), key=lambda pair: pair[1]
            )
            setup = setups.between(pin.machine, setups.family(first.family), setups.family(second.family))
            if begins + duration_on(shop, first, pin.machine) + setup > follows:
                return f"{name_of(other)} is pinned to {quote(pin.machine)} at {spell(start)}"
    return None


def conflict(shop: Shop, operation: OperationState) -> str:
    """Why the operation cannot start when it is pinned to."""
    assert operation.pin is not None
    machine, start = operation.pin.machine, operation.pin.start or 0
    end = start + duration_on(shop, operation, machine)
    shop.layout.cover(start, end)
    running = [
        one for one in shop.lines[machine] if shop.has_begun(one) and one.slot and one.slot.end > start
    ]
    if start < shop.now:
        return f"{spell(start)} is in the past"
    if operation.paused or shop.jobs[operation.job].on_hold:
        return "it is paused"
    stopped = overlap(shop.stops(machine).in_open_time, start, start + 1 if operation.pausable else end)
    if stopped or overlap(shop.downtime(machine), start, end) or shop.is_out(machine):
        return f"machine {quote(machine)} is down then"
    if overlap(shop.layout.breaks(machine), start, start + 1 if operation.pausable else end):
        return f"the calendar of machine {quote(machine)} is closed then"
    if running and machine not in shop.layout.capacities:
        return f"{name_of(running[0])} is running on {quote(machine)} then"
    if clash := _clash(shop, operation):
        return clash
    if open_work := [one for one in shop.ancestors(operation) if not shop.is_finished(one)]:
        return f"its predecessor, {name_of(open_work[-1])}, cannot be done in time"
    job = shop.jobs[operation.job]
    if names := listed(map(quote, unfinished_awaited(shop, job))):
        return f"the jobs that it waits for ({names}) cannot all be done in time"
    if job.after and (missing := awaited(shop, job).unplaced):
        return f"job {quote(missing[0])}, which it waits for, has not arrived"
    if operation.consumes and stock_of_begun_work(shop).ready_time(operation) > start:
        return "its material is not there then"
    if (ready := earliest_start(shop, operation)) > start:
        return f"its release or lag keeps it until {spell(ready)}"
    if operation.needs or operation.setup_needs or operation.consumes or machine in shop.layout.capacities:
        return f"its resources, its material or a place on {quote(machine)} are not free then"
    if shop.layout.is_blocking:
        return f"its setup, or the jobs that hold machines, leave no room on {quote(machine)}"
    return f"its setup, or other work of its job, leaves no room on {quote(machine)}"


def enforce_pins(
    shop: Shop, draft: Draft, planned: PlannedProblem | None, reason: str
) -> tuple[PlannedProblem | None, list[tuple[Origin, InputError]]]:
    """A plan that misses no pin, and the pins that had to go for it. Committed work makes way first."""
    broken = []
    while missed := _missed(planned):
        trial, _ = draft.trial()
        if hopeless := missed if trial is None else _missed(trial):
            broken.append(break_newest(shop, hopeless, "start", partial(conflict, shop)))
            planned = draft.repair()
        else:
            assert trial is not None
            shop.revoke_unbegun(reason)
            draft.follow(planned := trial)
    return planned, broken


def break_newest(
    shop: Shop, pinned: list[OperationState], field: str, why: Callable[[OperationState], str]
) -> tuple[Origin, InputError]:
    """Lift the pin that was asked for last, and give the rejection of its event."""
    operation = max(pinned, key=lambda one: one.pin.origin.offset if one.pin else 0)
    assert operation.pin is not None
    origin, message = (
        operation.pin.origin,
        f"{field}: the pin of {name_of(operation)} no longer holds: {why(operation)}",
    )
    _set(shop, operation, None)
    return origin, InputError(message, "pin_broken")
