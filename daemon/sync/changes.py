"""What a sync does, in events and in words."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Document = dict[str, Any]


class Change(NamedTuple):
    """An order, an absence, a material or a part of the layout that differs.

    Several parts of the layout share one event.
    """

    verb: Literal["add", "change", "remove"]
    subject: str
    detail: str = ""
    event: Document | None = None

    def __str__(self) -> str:
        return f"{self.verb} {self.subject}" + (f": {self.detail}" if self.detail else "")


@dataclass
class Differences:
    """Of the orders, the supplies or the layout. `notes` tell of differences that are left as they are."""

    changes: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    dropped: int = 0
    """How many orders, or machines, go only because the workbook does not list them."""
    droppable: int = 0
    dropped_kind: str = "machines"
    """What those two count in a layout: its resources, where too many of them go."""

    @property
    def drops_many(self) -> bool:
        """More than a fifth, as with a workbook that is filtered, cut off, or another shop's."""
        return 5 * self.dropped > self.droppable

    def count(self, verb: str) -> int:
        return sum(change.verb == verb for change in self.changes)
