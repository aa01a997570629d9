"""Each material's stock, deliveries and demand, and from when work has what it consumes."""

import heapq
from collections import defaultdict
from functools import cached_property

from ...schemas.answers import DeliveryEntry, MaterialEntry
from ...schemas.checkpoint import FOREVER, MILLIONTHS, MaterialState, OperationState
from ...schemas.values import from_micros, plain
from ..shop.shop import Shop, is_active
from .timetable import Timetable


def _quantity(amount: int) -> float:
    return plain(amount / MILLIONTHS)


class Supplies:
    """A shop's materials against the work that has yet to take them out of the stock."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop

    @cached_property
    def consumers(self) -> dict[str, dict[OperationState, int]]:
        """By material, the operations whose amounts are still in its `stock`."""
        shop, found = self._shop, defaultdict[str, dict[OperationState, int]](dict)
        for job in shop.jobs.values():
            for operation in job.operations:
                if operation.consumes and not operation.supplied and (is_active(job) or operation.slot):
                    for name, amount in shop.owed(operation).items():
                        found[name][operation] = amount
        return dict(found)

    def names(self) -> set[str]:
        """Of the materials that an event has named, or that open work consumes."""
        return {*self._shop.materials, *self.consumers}

    def _state(self, name: str) -> MaterialState:
        return self._shop.materials.get(name) or MaterialState(name)

    def shortfall(self, name: str) -> int:
        """What stock and deliveries leave uncovered."""
        state = self._state(name)
        supply = state.stock + sum(amount for _, amount in state.deliveries)
        return max(0, sum(self.consumers.get(name, {}).values()) - supply)

    def shortfalls(self) -> dict[str, float]:
        """The quantities that are short, in the order of the materials' ids."""
        return {name: _quantity(short) for name in sorted(self.consumers) if (short := self.shortfall(name))}

    def entry(self, name: str, now: int) -> MaterialEntry:
        shop, state, consumers = self._shop, self._state(name), self.consumers.get(name, {})
        taken = sum(amount for one, amount in consumers.items() if _has_begun(shop, one, now))
        arrived = sum(amount for time, amount in state.deliveries if time <= now)
        return MaterialEntry(
            id=name,
            stock=_quantity(state.stock + arrived - taken),
            counted=None if state.counted is None else _quantity(state.counted),
            counted_at=from_micros(state.counted_at) if state.counted_at else None,
            deliveries=[
                DeliveryEntry(time=from_micros(time), quantity=_quantity(amount))
                for time, amount in state.deliveries
                if time > now
            ],
            demand=_quantity(sum(consumers.values()) - taken),
            shortfall=_quantity(self.shortfall(name)),
        )

    def covered_at(self, timetable: Timetable, name: str) -> dict[OperationState, int]:
        """For planned work that the stock does not cover: the delivery that does, after all earlier work."""
        state, consumers, found = self._state(name), self.consumers.get(name, {}), {}
        if not state.deliveries:
            return {}
        slots = timetable.of_operations(consumers)
        stock, time, deliveries = state.stock, 0, iter(state.deliveries)
        for operation in sorted(slots, key=lambda one: slots[one].start):
            stock -= consumers[operation]
            while stock < 0 and time < FOREVER:
                time, amount = next(deliveries, (FOREVER, 0))
                stock += amount
            if 0 < time <= slots[operation].start:
                found[operation] = time
        return found


def _has_begun(shop: Shop, operation: OperationState, now: int) -> bool:
    """The shop's own clock may be behind `now`."""
    is_assumed = operation.slot is not None and not shop.layout.reported and operation.slot.start < now
    return is_assumed or shop.has_begun(operation)


def material_entries(shop: Shop, now: int, after: str = "", limit: int | None = None) -> list[MaterialEntry]:
    """In the order of their ids: all, or the first that lie above `after`."""
    supplies = Supplies(shop)
    names = [name for name in supplies.names() if name > after]
    return [supplies.entry(name, now) for name in heapq.nsmallest(limit or len(names), names)]
