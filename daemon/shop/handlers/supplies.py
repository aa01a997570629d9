"""`resource.updated` and `material.updated`, and floor reports that take more than there is."""

from collections import Counter
from collections.abc import Iterable

from ....schemas.checkpoint import FOREVER, CapacityChange, MaterialState, OperationState, ResourceState
from ....schemas.errors import quote
from ....schemas.events import MaterialUpdated, ResourceUpdated
from ....schemas.values import spell
from ..committed_repair import repair_committed
from ..definitions import millionths
from ..layout import Layout
from ..materials import stock_of_begun_work
from ..names import name_of
from ..resources import Usage, amount_at, claims, running_slots
from ..shop import Shop, slot_of

_KEPT_CHANGES = 64
"""How many past changes a resource remembers, to explain late jobs."""

_Deliveries = Iterable[tuple[int, int]]


def update_resource(shop: Shop, event: ResourceUpdated, time: int) -> None:
    """Lay the new capacity over the others. One without an end goes under the later ones that have one."""
    state, instant = (
        shop.resources.setdefault(event.resource, ResourceState(event.resource)),
        shop.layout.instant,
    )
    start = time if event.from_ is None else instant(event.from_, "from")
    end = FOREVER if event.until is None else instant(event.until, "until")
    over = [one for one in state.changes if end == FOREVER and start < one.start and one.end < FOREVER]
    under = [one for one in state.changes if one not in over and not start <= one.start <= one.end <= end]
    under = [one._replace(end=start) if one.start < start < one.end <= end else one for one in under]
    changes = [*under, CapacityChange(start, max(start, end), event.capacity), *over]
    forgotten = sorted((one for one in changes if one.end < shop.clock), key=lambda one: one.end)[
        :-_KEPT_CHANGES
    ]
    state.changes = [one for one in changes if one not in forgotten]
    shop.touch(state)
    repair_committed(shop, "resource_updated")


def follow_layout(shop: Shop, layout: Layout) -> None:
    """Before a new layout: a capacity that it changes replaces those that were given until further notice."""
    for name, state in list(shop.resources.items()):
        if name not in layout.resources:
            shop.touch(shop.resources.pop(name))
        elif layout.resources[name].capacity != shop.layout.resources[name].capacity:
            state.changes = [
                one._replace(end=max(one.start, shop.clock)) if one.end == FOREVER else one
                for one in state.changes
            ]
            shop.touch(state)


def update_material(shop: Shop, event: MaterialUpdated, time: int) -> None:
    """Take in a count, new deliveries, or both."""
    state = shop.materials.setdefault(event.material, MaterialState(event.material))
    arrived = [(due, amount) for due, amount in state.deliveries if due <= time]
    state.stock += sum(amount for _, amount in arrived)
    state.deliveries = awaited = state.deliveries[len(arrived) :]
    if event.stock is not None:
        state.stock, state.counted_at = millionths(event.stock), time
        state.counted = state.stock
    if event.deliveries is not None:
        listed = (
            (shop.layout.instant(one.time, "time"), millionths(one.quantity)) for one in event.deliveries
        )
        state.deliveries = sorted(listed)
        if state.deliveries and state.deliveries[0][0] < time:
            shop.warnings.add(
                "past_delivery",
                f"the delivery of material {quote(state.id)} at {spell(state.deliveries[0][0])} is past, "
                "and counts as there on top of the stock; if it is overdue, give it a new time",
            )
        elif event.stock is None:
            _warn_if_slipped(shop, state.id, arrived, Counter(state.deliveries) - Counter(awaited))
    shop.touch(state)
    repair_committed(shop, "material_updated")


def _warn_if_slipped(shop: Shop, material: str, arrived: _Deliveries, added: _Deliveries) -> None:
    """A new delivery of the same amount as one that was taken to have come may be that one, postponed."""
    amounts = {amount for _, amount in added}
    if times := [due for due, amount in arrived if amount in amounts]:
        shop.warnings.add(
            "past_delivery",
            f"the delivery of material {quote(material)} at {spell(times[-1])} is already counted as there, "
            "and the new one comes on top; if it has only slipped, send the `stock` too",
        )


def warn_of_overuse(shop: Shop, operation: OperationState) -> None:
    """Name what a reported start takes although there is too little of it."""
    slot, short = slot_of(operation), list[str]()
    if own := claims(shop, slot._replace(setup_start=slot.start, end=min(slot.end, slot.start + 1))):
        usage = Usage(shop, running_slots(shop, operation))
        full = (claim for claim in own if any(usage.shortages(claim)))
        short += (f"{'machine' if claim.is_machine else 'resource'} {quote(claim.name)}" for claim in full)
    if owed := shop.owed(operation):
        stock = stock_of_begun_work(shop)
        short += (f"material {quote(name)}" for name in owed if amount_at(stock.steps(name), slot.start) < 0)
    for what in short:
        shop.warnings.add(
            "overused", f"{name_of(operation)} was started, although {what} has too little left"
        )
