"""Every rule that one placement is held to."""

from collections.abc import Iterator

from . import demands, sequence, timing
from .audit import Audit
from .facts import Facts
from .schedule import Placement
from .verdict import Violation

_RULES = (*demands.RULES, *timing.RULES, *sequence.RULES)


def violations_of(audit: Audit, work: Placement) -> Iterator[Violation]:
    for rule in _RULES:
        yield from rule(audit, work)


def unverifiable(facts: Facts) -> Iterator[Violation]:
    """A constraint that no rule covers must not pass for kept."""
    for buffers in {layout.settings.buffers for layout in facts.layouts.versions} - {"unlimited"}:
        yield Violation(
            "buffers", f"the shop's buffers are {buffers}, and only unlimited ones can be checked"
        )
