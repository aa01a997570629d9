"""Each resource's capacity and absences, and what is held of it."""

from collections import Counter

from ...schemas.answers import CapacitySpan, ResourceEntry
from ...schemas.checkpoint import FOREVER
from ...schemas.values import from_micros
from ..shop.history import KEPT_TIME
from ..shop.resources import amount_at, capacity_steps
from ..shop.shop import Shop, slot_of
from ..shop.spans import overlap
from .availability import capacity_rows


def capacity_at(shop: Shop, resource: str, time: int) -> int:
    """Whatever the resource's calendar."""
    return amount_at(capacity_steps(shop, resource), time)


def resource_utilisation(shop: Shop, time: int) -> dict[str, float]:
    """By resource, the share of its usual capacity that was held in the last hour, outside its breaks."""
    layout, since, held = shop.layout, max(time - KEPT_TIME, shop.header.opened or time), Counter[str]()
    lines = shop.lines.values() if layout.resources else ()
    for slot in (slot_of(one) for line in lines for one in line if one.started or not layout.reported):
        for resource, amount, in_setup in slot.uses:
            start, end = slot[1:3] if in_setup else slot[2:4]
            if (start := max(start, since)) < (end := min(end, time)):
                held[resource] += amount * (
                    end - start - overlap(layout.resource_breaks(resource), start, end)
                )
    return {
        name: min(1.0, held[name] / max(1, resource.capacity * (time - since)))
        for name, resource in layout.resources.items()
    }


def resource_entries(shop: Shop, now: int) -> list[ResourceEntry]:
    """In the order of the layout."""
    return [
        ResourceEntry(
            id=name,
            groups=resource.groups,
            calendar=resource.calendar,
            capacity=resource.capacity,
            capacity_now=capacity_at(shop, name, now),
            changes=[
                CapacitySpan.model_validate(
                    {
                        "from": from_micros(start),
                        "until": None if end == FOREVER else from_micros(end),
                        "capacity": amount,
                    }
                )
                for start, end, amount in capacity_rows(shop, name).tolist()
                if end > now and amount != resource.capacity
            ],
        )
        for name, resource in shop.layout.resources.items()
    ]
