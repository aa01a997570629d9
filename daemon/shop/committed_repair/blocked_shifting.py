"""Shifting in a blocking shop, where a move also waits until its machine is left.

Machine orders are kept, and an operation is revoked only with all that waits for it. What stays is then
still the first part of a plan that has no deadlock.
"""

from collections import deque
from collections.abc import Collection, Iterable

from ....schemas.checkpoint import FOREVER, OperationState, Slot
from ..blocking.occupancy import Stay, set_aside, stay_of, stays, stranded_on
from ..shop import Shop, is_committed, slot_of
from .shifting import Shifting


class BlockedShifting(Shifting):
    """Finds where the begun work has put each job, and makes the committed moves from there."""

    def __init__(self, shop: Shop, reason: str, since: int, displaced: Collection[OperationState]) -> None:
        super().__init__(shop, reason, since, displaced)
        self._queues: dict[str, deque[OperationState]] = {}
        self._pending: set[OperationState] = set()
        self._mover: dict[str, OperationState] = {}
        """By machine, the operation whose start frees it."""
        self._source: dict[str, str] = {}
        """By job, the machine that it is on."""
        self._closed: set[str] = set()
        """The machines on which a job in the shop has lost its turn, which nothing may overtake."""

    def _is_open(self, operation: OperationState, since: int) -> bool:
        leave = stay_of(self._shop, operation).leave(self._shop.has_begun)
        return leave >= since or super()._is_open(operation, since)

    def run(self) -> None:
        self._recall_stranded()
        self._displaced = self._disproved()
        super().run()

    def _recall_stranded(self) -> None:
        """A job is not stranded after all where the floor has since put it at its operation before."""
        shop = self._shop
        for stay in filter(None, (stranded_on(shop, machine) for machine in shop.machines)):
            before = stay.mover and shop.neighbour(stay.mover, -1)
            if before and (before.left is None or slot_of(before).end > stay.start):
                set_aside(shop, stay, shop.now)
                before.left = None
                shop.touch(shop.jobs[stay.job])

    def _disproved(self) -> set[OperationState]:
        """The work that was assumed to have begun, but whose job or machine cannot have been ready."""
        shop, disproved = self._shop, set(self._displaced)
        assumed = [one for one in self._work if shop.has_begun(one) and not one.started]

        def moved(operation: OperationState) -> bool:
            return shop.has_begun(operation) and operation not in disproved

        def could_begin(operation: OperationState) -> bool:
            slot, before = slot_of(operation), shop.neighbour(operation, -1)
            if before and not (moved(before) and slot_of(before).end <= slot.start):
                return False
            for stay in stays(shop, slot.machine, is_committed):
                if stay.work is operation:
                    break
                is_ahead = stay.job != operation.job and (stay.work is not None or stay.start < slot.end)
                if (stay.work and not moved(stay.work)) or (is_ahead and stay.leave(moved) > slot.start):
                    return False
            return True

        while found := [one for one in assumed if moved(one) and not could_begin(one)]:
            disproved.update(found)
        return disproved

    def _refit_all(self, waiting: Iterable[OperationState]) -> None:
        for operation in waiting:
            self._queues.setdefault(slot_of(operation).machine, deque()).append(operation)
            self._pending.add(operation)
        for machine in self._shop.machines:
            self._find_holder(machine)
        while count := len(self._pending):
            for queue in self._queues.values():
                while queue and self._decide(queue[0]):
                    pass
            if len(self._pending) == count:  # They wait for each other, since the floor left their order.
                for operation in [one for queue in self._queues.values() for one in queue]:
                    self._drop(operation)

    def _has_moved(self, operation: OperationState) -> bool:
        return operation.slot is not None and operation not in self._pending

    def _leave(self, stay: Stay) -> int:
        return stay.leave(self._has_moved)

    def _find_holder(self, machine: str) -> None:
        """Go through the begun work. A job is off the machine once another is on it: the floor is right."""
        moved = stays(self._shop, machine, self._has_moved)
        begun = sorted(moved, key=lambda stay: (stay.start, stay.end, self._leave(stay)))
        last: Stay | None = None
        for stay in begun:
            if self._leave(stay) > stay.start:
                if last and self._leave(last) > max(stay.start, last.end):
                    set_aside(self._shop, last, stay.start)
                last = stay
        if last and last.mover and self._leave(last) == FOREVER:
            self._mover[machine], self._source[last.job] = last.mover, machine
        leaves = (stay.needs_until(self._has_moved) for stay in begun)
        self._free[machine] = max([self._free.get(machine, 0), *leaves])

    def _decide(self, operation: OperationState) -> bool:
        """Move or revoke the first work in a queue; False where it has to wait for other moves."""
        machine, before = slot_of(operation).machine, self._shop.neighbour(operation, -1)
        mover = self._mover.get(machine, operation)
        if machine in self._closed or mover.slot is None or (before and before.slot is None):
            self._drop(operation)
            return True
        if before in self._pending:
            return False
        movers = [operation] if mover is operation else self._ring(operation)
        if movers:
            self._move(movers)
        return bool(movers)

    def _ring(self, operation: OperationState) -> list[OperationState]:
        """The moves that swap machines together with this one, if all are next and the shop allows it."""
        ring = [operation]
        while self._shop.layout.swaps:
            mover = self._mover.get(slot_of(ring[-1]).machine)
            if mover is operation:
                return ring
            if mover is None or mover in ring or mover not in self._pending:
                break
            if (machine := slot_of(mover).machine) in self._closed or self._queues[machine][0] is not mover:
                break
            ring.append(mover)
        return []

    def _move(self, movers: list[OperationState]) -> None:
        slots = self._together(movers)
        lost = [
            operation
            for operation, slot in slots.items()
            if slot is None
            or not self._may_stay(operation, slot)
            or (len(movers) > 1 and slot.setup_start < slot.start)
        ]
        for operation in lost:
            self._drop(operation)
        if lost:
            return
        for operation, slot in slots.items():
            assert slot is not None
            self._vacate(operation.job, slot.start)
        for operation, slot in slots.items():
            assert slot is not None
            self._enter(operation, slot)

    def _together(self, movers: list[OperationState]) -> dict[OperationState, Slot | None]:
        """Slots that all start at one instant, unless one of them has none that ever ends."""
        time = 0
        while True:
            slots = {operation: self._next_slot(operation, time) for operation in movers}
            starts = [slot.start for slot in slots.values() if slot is not None and slot.end < FOREVER]
            if len(starts) < len(movers) or min(starts) == max(starts):
                return slots
            time = max(starts)

    def _vacate(self, job: str, time: int) -> None:
        if (source := self._source.pop(job, None)) is not None:
            del self._mover[source]
            self._free[source] = max(self._free[source], time)

    def _enter(self, operation: OperationState, slot: Slot) -> None:
        self._dequeue(operation)
        self._take(operation, slot)
        if mover := self._shop.neighbour(operation, 1):
            self._mover[slot.machine], self._source[operation.job] = mover, slot.machine

    def _drop(self, operation: OperationState) -> None:
        """Revoke it. A job that is not in the shop may be overtaken, since nothing waits for it."""
        self._dequeue(operation)
        if operation.job in self._source:
            self._closed.add(slot_of(operation).machine)
        self._shop.revoke(operation, self._reason)

    def _dequeue(self, operation: OperationState) -> None:
        self._queues[slot_of(operation).machine].popleft()
        self._pending.remove(operation)
