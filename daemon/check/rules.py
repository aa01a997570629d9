"""Every rule that one placement is held to."""

from collections.abc import Iterator

from . import demands, links, reports, resources, sequence, timing, transfers
from .audit import Audit
from .schedule import Placement
from .verdict import Violation

_RULES = [
    rule for part in (demands, reports, timing, sequence, resources, links, transfers) for rule in part.RULES
]


def violations_of(audit: Audit, work: Placement) -> Iterator[Violation]:
    for rule in _RULES:
        yield from rule(audit, work)
