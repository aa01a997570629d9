"""How much of each resource the shop has over time."""

from itertools import pairwise

from ...schemas.checkpoint import FOREVER
from .shop import Shop

Steps = list[tuple[int, int]]
"""Times in order, the first of them 0, each with the amount from then on."""


def capacity_steps(shop: Shop, name: str) -> Steps:
    """The resource's capacity, whatever its calendar. A tick in which it changes has the lower one."""
    if (resource := shop.layout.resources.get(name)) is None:
        return [(0, 0)]
    changes, tick = shop.resources[name].changes if name in shop.resources else [], shop.layout.tick
    if not changes:
        return [(0, resource.capacity)]
    steps: dict[int, int] = {}
    edges = sorted({0, FOREVER, *(time for change in changes for time in change[:2])})
    for start, end in pairwise(edges):
        latest = (one.capacity for one in reversed(changes) if one.start <= start < one.end)
        capacity, first = next(latest, resource.capacity), start // tick * tick
        steps[first] = capacity if first == start else min(capacity, steps[max(steps)])
        if first < start and first + tick < end:
            steps[first + tick] = capacity
    rows = list(steps.items())
    return [rows[0], *(row for before, row in pairwise(rows) if row[1] != before[1])]
