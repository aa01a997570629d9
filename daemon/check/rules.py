"""Every rule that one placement is held to."""

from collections.abc import Iterator

from . import demands, reports, sequence, timing
from .audit import Audit
from .schedule import Placement
from .verdict import Violation

_RULES = (*demands.RULES, *reports.RULES, *timing.RULES, *sequence.RULES)


def violations_of(audit: Audit, work: Placement) -> Iterator[Violation]:
    for rule in _RULES:
        yield from rule(audit, work)
