"""Each resource's capacity and absences, and what is held of it."""

from ...schemas.answers import CapacitySpan, ResourceEntry
from ...schemas.checkpoint import FOREVER
from ...schemas.values import from_micros
from ..shop.shop import Shop
from .availability import capacity_rows


def capacity_at(shop: Shop, resource: str, time: int) -> int:
    """Whatever the resource's calendar."""
    return int(next(amount for _, end, amount in capacity_rows(shop, resource).tolist() if time < end))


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
