"""When two names are one, and when they only look it."""

from ...schemas.checkpoint import OperationState
from ...schemas.errors import quote
from ...schemas.values import composed


class Spellings(dict[str, str]):
    """The ids of a checkpoint of format 1 that are not in composed form. They keep their spelling.

    Each leads to itself, and so does its composed form, unless that was stored as an id of its own.
    """

    @classmethod
    def of(cls, stored: set[str]) -> "Spellings":
        """Those among all the stored ids."""
        others = sorted(name for name in stored if name != composed(name))
        aliases = {composed(name): name for name in others if composed(name) not in stored}
        return cls(aliases | {name: name for name in others})

    def spell(self, name: str) -> str:
        """The spelling under which the shop knows a name."""
        return self.get(name) or self.get(composed(name)) or composed(name)


def folded(name: str) -> str:
    """A name without its case and spacing."""
    return "".join(name.casefold().split())


def name_of(operation: OperationState) -> str:
    """An operation, for a message."""
    return f"operation {quote(operation.id)} of job {quote(operation.job)}"
