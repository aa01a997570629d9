"""`duration.updated`."""

from ....schemas.checkpoint import Belief, OperationState
from ....schemas.events import DurationUpdated
from ....schemas.values import span_micros
from ..progress import duration_on, expected_end, work_done
from ..settling import settle
from ..shop import Shop, slot_of
from ..spans import overlap


def update_duration(shop: Shop, operation: OperationState, event: DurationUpdated, time: int) -> bool:
    """Take in the observation; return whether a planned duration changed.

    Without a `machine` it is about the committed one, or about all where there is none.
    """
    if operation.completed:
        return False
    slot = operation.slot
    current = slot.machine if slot else operation.held_on
    named = event.machine or current
    before = dict(operation.durations), operation.group_duration
    if named is None and operation.group is not None and not event.stddev:
        operation.durations, operation.group_duration = (
            {},
            span_micros(event.duration or event.remaining or 0),
        )
    for machine in [named] if named else list(shop.layout.stated(operation)):
        observed = span_micros(event.duration or event.remaining or 0)
        if event.remaining is not None and machine == current:
            observed += (
                work_done(shop, operation, shop.layout.up(time))
                if shop.has_begun(operation)
                else operation.progress
            )
        _observe(shop, operation, machine, observed, span_micros(event.stddev or 0))
    shop.unsaved.add(("job", operation.job))
    shop.undrafted.add(operation.job)  # Its uncertainty has changed, even where its duration has not.
    if (operation.durations, operation.group_duration) == before:
        return False
    shop.touch(shop.jobs[operation.job])
    if slot is not None and shop.is_finished(operation):
        _reopen(shop, operation)
    elif slot is not None and operation.started and shop.layout.reported:
        shop.commit(
            operation, slot._replace(end=min(slot.end, expected_end(shop, operation))), "duration_updated"
        )
    if slot is not None:
        settle(shop, "duration_updated", slot.end)
    return True


def _observe(shop: Shop, operation: OperationState, machine: str, observed: int, stddev: int) -> None:
    """Weigh a noisy observation by its precision. The plan follows only past the deadband."""
    planned, noise = duration_on(shop, operation, machine), shop.policy.noise
    if stddev == 0:
        operation.beliefs.pop(machine, None)
        duration = observed
    else:
        prior = operation.beliefs.get(machine) or Belief(planned, (noise.prior * (planned or observed)) ** 2)
        gain = prior.variance / (prior.variance + stddev**2)
        belief = operation.beliefs[machine] = Belief(
            prior.mean + gain * (observed - prior.mean), (1 - gain) * prior.variance
        )
        duration = round(belief.mean) if abs(belief.mean - planned) > noise.deadband * planned else planned
    if shop.layout.up(duration) != planned:
        operation.durations[machine] = duration


def _reopen(shop: Shop, operation: OperationState) -> None:
    """Work assumed finished turns out to be running, unless what followed it says that it cannot be."""
    slot, end = slot_of(operation), expected_end(shop, operation)
    neighbours = (*shop.lines[slot.machine], *shop.jobs[operation.job].operations)
    followers = (
        other
        for other in neighbours
        if other is not operation and other.slot and other.slot.start >= slot.end
    )
    contradicted = any(other.started or shop.is_finished(other) for other in followers)
    contradicted |= shop.machines[slot.machine].family_since >= slot.end or operation.left is not None
    blocked = not shop.layout.has(slot.machine) or overlap(shop.downtime(slot.machine), slot.end, end)
    if end > shop.clock and slot.end > slot.start and not contradicted and not blocked:
        shop.commit(operation, slot._replace(end=end), "duration_updated")
