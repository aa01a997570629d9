"""`duration.updated`."""

from ....schemas.checkpoint import Belief, OperationState
from ....schemas.events import DurationUpdated
from ....schemas.values import span_micros
from ..committed_repair import repair_committed
from ..definitions import scale, stated_seconds
from ..progress import duration_on, exact_duration, expected_end, work_done
from ..shop import Shop, slot_of
from ..spans import overlap
from .confirmed_tracking import last_start, take_machine


def update_duration(shop: Shop, operation: OperationState, event: DurationUpdated, time: int) -> bool:
    """Take in the observation; return whether a planned duration changed.

    Without a `machine` it is about the committed one, and the others follow in proportion. Where there is
    none, it is about all.
    """
    slot = operation.slot
    current = slot.machine if slot else operation.held_on
    named = event.machine or current
    stated = operation.stated or stated_seconds(operation)
    before = dict(operation.durations), operation.group_duration
    observed, stddev = span_micros(event.duration or event.remaining or 0), span_micros(event.stddev or 0)
    if event.remaining is not None and current is not None and named == current:
        is_running = shop.has_begun(operation)
        observed += work_done(shop, operation, shop.layout.up(time)) if is_running else operation.progress
    if named is None and operation.group is not None and not stddev:
        operation.durations, operation.group_duration = {}, observed
    for machine in [named] if named else list(shop.layout.stated(operation)):
        duration = _observe(shop, operation, machine, observed, stddev)
        if duration is not None and named and event.machine is None:
            _set_everywhere(shop, operation, machine, duration)
        elif duration is not None:
            operation.durations[machine] = duration
    shop.touch(shop.jobs[operation.job])  # Its uncertainty has changed, even where its duration has not.
    if (operation.durations, operation.group_duration) == before:
        return False
    operation.stated = stated
    if slot is not None and shop.is_finished(operation):
        _reopen(shop, operation)
    else:
        follow_duration(shop, operation, "duration_updated")
    if slot is not None:
        repair_committed(shop, "duration_updated", slot.end)
    return True


def follow_duration(shop: Shop, operation: OperationState, reason: str) -> None:
    """After a new duration, drop the guess at an overrun, which `repair_committed` would leave standing.

    Running work that took no time so far may now have to contend for its machine.
    """
    if (slot := operation.slot) is not None and operation.started and shop.layout.reported:
        shop.commit(operation, slot._replace(end=min(slot.end, expected_end(shop, operation))), reason)
    if slot is not None and operation.started and not shop.layout.is_blocking:
        running = [one for one in shop.lines[slot.machine] if one.started and not shop.is_finished(one)]
        if operation in running and len(running) > 1:
            take_machine(shop, operation, last_start(operation))


def _set_everywhere(shop: Shop, operation: OperationState, machine: str, duration: int) -> None:
    """Give the operation its duration on one machine, and the others theirs in the same proportion."""
    old, belief = exact_duration(operation, machine), operation.beliefs.get(machine)
    if old:
        scale(shop, operation, duration / old)
    else:
        operation.durations = dict.fromkeys(operation.durations, duration)
        operation.group_duration = 0 if operation.group is None else duration
    operation.durations[machine] = duration
    operation.beliefs = {} if belief is None else {machine: belief}


def _observe(shop: Shop, operation: OperationState, machine: str, observed: int, stddev: int) -> int | None:
    """Weigh an observation by its precision. Returns the new duration, once that is past the deadband."""
    planned, noise = duration_on(shop, operation, machine), shop.policy.noise
    if stddev == 0:
        operation.beliefs.pop(machine, None)
        return None if shop.layout.up(observed) == planned else observed
    mean, variance = operation.beliefs.get(machine) or (planned, (noise.prior * (planned or observed)) ** 2)
    gain = variance / (variance + stddev**2)
    mean += gain * (observed - mean)
    operation.beliefs[machine] = Belief(mean, (1 - gain) * variance)
    is_news = abs(mean - planned) > noise.deadband * planned and shop.layout.up(round(mean)) != planned
    return round(mean) if is_news else None


def _reopen(shop: Shop, operation: OperationState) -> None:
    """Work assumed finished turns out to be running, unless what followed it says that it cannot be."""
    slot, end = slot_of(operation), expected_end(shop, operation)
    line = (one for one in shop.lines[slot.machine] if shop.takes_machine(slot_of(one)))
    neighbours = (*line, *shop.jobs[operation.job].operations)
    followers = (
        other
        for other in neighbours
        if other is not operation and other.slot and other.slot.start >= slot.end
    )
    contradicted = any(other.started or shop.is_finished(other) for other in followers)
    contradicted |= shop.machines[slot.machine].family_since >= slot.end or operation.left is not None
    blocked = not shop.layout.has(slot.machine) or overlap(shop.downtime(slot.machine), slot.end, end)
    blocked = blocked or shop.jobs[operation.job].on_hold
    if end > shop.clock and slot.end > slot.start and not contradicted and not blocked:
        shop.commit(operation, slot._replace(end=end), "duration_updated")
