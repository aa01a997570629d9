"""The resource, material or job that keeps work out of the draft."""

from typing import Literal, NamedTuple

from ...schemas.checkpoint import FOREVER, OperationState
from ...schemas.errors import quote
from ..shop import job_links
from ..shop.progress import choices
from ..shop.resources import capacity_steps
from ..shop.shop import Shop
from .draft import Draft


class Obstacle(NamedTuple):
    """What work waits for, with no end in sight. A resource's `name` is that in the need."""

    kind: Literal["resource", "material", "job"]
    name: str

    def __str__(self) -> str:
        return f"it waits for {self.kind} {quote(self.name)}"


def shortage_of(shop: Shop, draft: Draft, operation: OperationState) -> Obstacle | None:
    """What the last repair found too little of for the operation itself."""
    if (shortage := draft.shortages.get(operation.serial)) is None:
        return None
    needs = [need.name for need in shop.layout.needs_of(operation)]
    names = list(operation.consumes or ()) if shortage.kind == "material" else needs
    return Obstacle(shortage.kind, names[shortage.place]) if shortage.place < len(names) else None


def obstacle_of(shop: Shop, draft: Draft, operation: OperationState) -> Obstacle | None:
    """That of an operation with no planned start, or of a step before it."""

    def is_unplanned(one: OperationState) -> bool:
        return one.slot is None and draft.start_of(one) is None

    job, steps = shop.jobs[operation.job], list(filter(is_unplanned, (*shop.ancestors(operation), operation)))
    if found := next(filter(None, (shortage_of(shop, draft, one) for one in reversed(steps))), None):
        return found
    if job.after and any(map(job_links.is_first_step, steps)):
        for name in job_links.awaited(shop, job).unplaced:
            if name not in shop.jobs or any(map(is_unplanned, shop.jobs[name].operations)):
                return Obstacle("job", name)
    return _resource_beyond_sight(shop, steps[0]) if steps and draft.machine_of(steps[0]) else None


def _resource_beyond_sight(shop: Shop, operation: OperationState) -> Obstacle | None:
    """For work that the draft has only at the end of time: its need with the fewest resources that stay."""

    def stays_up(machine: str) -> bool:
        return FOREVER not in shop.breaks(machine) and shop.down_for_good(machine) == FOREVER

    def stays(resource: str) -> bool:
        return capacity_steps(shop, resource)[-1][1] > 0 and FOREVER not in shop.layout.resource_breaks(
            resource
        )

    needs = [need.name for need in shop.layout.needs_of(operation)]
    if not needs or not any(map(stays_up, choices(shop, operation))):
        return None
    return Obstacle("resource", min(needs, key=lambda name: sum(map(stays, shop.layout.pools.get(name, ())))))
