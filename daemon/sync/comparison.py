"""All that a plant workbook would change in a shop."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...schemas.answers import MaterialEntry, ResourceEntry
from ...schemas.events import JobDefinition, MaterialUpdated, ResourceUpdated, ShopConfigured
from ...schemas.instances.forms import ABSENCES, OPERATORS, RESOURCES, TOOLING
from ...schemas.instances.instance import Instance
from .changes import Change, Differences, Document
from .layout import layout_differences, merged_resources
from .orders import Orders
from .supplies import Supplies

_RESOURCE_TABLES = {form.name for form in (OPERATORS, TOOLING, RESOURCES)}


@dataclass(frozen=True)
class ShopState:
    """A shop at `time`, as its routes tell it. The default is one that does not exist yet."""

    layout: ShopConfigured = field(default_factory=ShopConfigured)
    jobs: Sequence[Document] = ()
    """With details, and with those that are past."""
    resources: Sequence[ResourceEntry] = ()
    materials: Sequence[MaterialEntry] = ()
    time: datetime = field(default_factory=lambda: datetime.now(UTC))


class Comparison(NamedTuple):
    """The differences, in the order in which their events are to be sent."""

    layout: Differences
    supplies: Differences
    """Absences, stock and deliveries."""
    orders: Differences

    @property
    def changes(self) -> list[Change]:
        return [change for part in self for change in part.changes]

    @property
    def refusal(self) -> str | None:
        """Why it needs the user's word that so much is to go."""
        parts = (self.orders, "orders"), (self.layout, self.layout.dropped_kind)
        many = ((part, kind) for part, kind in parts if part.drops_many)
        return next(
            (f"this would remove {one.dropped:,} of {one.droppable:,} {kind}" for one, kind in many), None
        )


def compare(workbook: Instance, shop: ShopState, source: str, *, recount: bool = False) -> Comparison:
    """`source` marks the orders of this sync. With `recount`, every stock in the workbook is a new count."""
    wanted = next(event for event in workbook.events if isinstance(event, ShopConfigured))
    zone = ZoneInfo(wanted.timezone or shop.layout.timezone or "UTC")
    lists_resources = not _RESOURCE_TABLES.isdisjoint(workbook.tables)
    supplies = Supplies(shop.time, shop.layout.resolution, zone)
    if ABSENCES.name in workbook.tables:
        changes = {entry.id: entry.changes for entry in shop.resources}
        absences = [event for event in workbook.events if isinstance(event, ResourceUpdated)]
        for resource in merged_resources(wanted, shop.layout, are_listed=lists_resources):
            own = [absence for absence in absences if absence.resource == resource.id]
            supplies.compare_absences(resource, own, changes.get(resource.id, ()))
    materials = {entry.id: entry for entry in shop.materials}
    for event in workbook.events:
        if isinstance(event, MaterialUpdated):
            supplies.compare_material(event, materials.get(event.material), recount=recount)
    orders = [event for event in workbook.events if isinstance(event, JobDefinition)]
    return Comparison(
        layout_differences(wanted, shop.layout, lists_resources=lists_resources),
        supplies.differences(),
        Orders(shop.jobs, source, zone).differences(orders, workbook.closed_jobs),
    )
