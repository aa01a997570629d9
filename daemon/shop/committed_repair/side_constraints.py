"""What resources, materials, job links and transfer batches ask of the committed work."""

from collections.abc import Collection

from ....policies.constraints.calendars import Machine, Times, Work, fit_apart
from ....schemas.checkpoint import FOREVER, OperationState, Slot
from .. import job_links, transfers
from ..materials import Stock
from ..resources import Usage, absences, amount_at, claims, reported_start, resource_breaks
from ..shop import Shop, slot_of
from ..spans import overlap, union


def is_constrained(shop: Shop, operation: OperationState) -> bool:
    """Whether committed work holds, consumes or draws on anything."""
    slot = slot_of(operation)
    takes = slot.uses or operation.needs or operation.setup_needs or operation.consumes
    return bool(takes or slot.machine in shop.layout.capacities or transfers.feeders(shop, operation))


def needs_other_resources(operation: OperationState, slot: Slot) -> bool:
    """Whether a run or a setup that took no time has come to need resources."""
    lacks_run = operation.needs and slot.start < slot.end and not slot.resources()
    lacks_setup = (
        operation.setup_needs and slot.setup_start < slot.start and not slot.resources(in_setup=True)
    )
    return bool(lacks_run or lacks_setup)


def links_let_it_begin(shop: Shop, operation: OperationState, waiting: Collection[OperationState]) -> bool:
    """Whether the work of awaited jobs that was ahead of the operation still ends in time."""
    job, start = shop.jobs[operation.job], slot_of(operation).start
    others = job_links.awaited_jobs(shop, job) if job.after and job_links.is_first_step(operation) else ()
    ahead = (one for other in others for one in other.operations if one.slot and one.slot.start <= start)
    return not any(one in waiting or slot_of(one).end > start for one in ahead)


class SideConstraints:
    """Keeps count of what one pass has placed."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self._usage, self._stock = shop, Usage(shop), Stock(shop, ())

    def take(self, operation: OperationState) -> None:
        """The operation has its slot."""
        self._usage.add(slot_of(operation))
        self._stock.add(operation)

    def count_stock(self, waiting: Collection[OperationState]) -> None:
        """All but the `waiting` work has its material."""
        lines = self._shop.lines.values()
        self._stock = Stock(self._shop, (one for line in lines for one in line if one not in waiting))

    def had_room(self, slot: Slot) -> bool:
        """Whether other work left what was needed to begin."""
        begun = claims(self._shop, slot._replace(end=min(slot.end, slot.start + 1)))
        return not any(level.used for claim in begun for level in self._usage.shortages(claim))

    def must_stop(self, operation: OperationState, end: int) -> bool:
        """Whether running work loses a resource, or the step that feeds it.

        The floor may overuse anything, so a reported run yields only to a capacity that has fallen since.
        """
        shop, slot, told = self._shop, slot_of(operation), reported_start(operation)
        if told is None and any(one.slot is None for one in transfers.feeders(shop, operation)):
            return True
        if overlap(absences(shop, operation), shop.clock, shop.now + 1):
            return True
        for claim in claims(shop, slot._replace(setup_start=shop.now, start=shop.now, end=end)):
            before = FOREVER if told is None else amount_at(self._usage.capacity(claim), told)
            if any(0 < level.capacity < before for level in self._usage.shortages(claim)):
                return True
        return False

    def is_short_of_capacity(self, slot: Slot) -> bool:
        """Whether the slot would not fit even without any other work."""
        return any(any(Usage(self._shop).shortages(claim)) for claim in claims(self._shop, slot))

    def earliest(self, operation: OperationState, machine: Machine, work: Work, setup: int) -> Times:
        """The earliest slot with the resources that the operation has."""
        shop, old = self._shop, slot_of(operation)
        setting, running = (
            union(machine.breaks, resource_breaks(shop, old.uses, in_setup=phase)) for phase in (True, False)
        )
        fed = transfers.fed_from(shop, operation, running, work.duration)
        free, ready = machine.free, max(work.ready, fed, self._stock.ready_time(operation))
        while max(free, ready) < FOREVER:
            times = fit_apart(
                setting, running, machine.downtime, free, ready, setup, work.duration, work.pausable
            )
            slot = Slot(old.machine, *times, old.uses)
            late = [
                (claim, room)
                for claim in claims(shop, slot)
                if (room := self._usage.room_from(claim)) > claim.start
            ]
            if not late:
                return setup, *times
            for claim, room in late:
                free, ready = (
                    (max(free, room), ready) if claim.start < slot.start else (free, max(ready, room))
                )
        return setup, FOREVER, FOREVER, FOREVER

    def ready_at_once(self, operation: OperationState) -> int:
        """When work of zero duration has its material and all its pieces."""
        breaks = self._shop.breaks(slot_of(operation).machine)
        return max(self._stock.ready_time(operation), transfers.fed_from(self._shop, operation, breaks, 0))
