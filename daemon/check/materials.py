"""The rule that planned work takes no material that is not there."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

from ...schemas.errors import quote
from .audit import Audit
from .facts import MILLION, Definition, Step, Stock, millionths
from .schedule import Placement
from .verdict import Violation


def shortfalls(audit: Audit, materials: Iterable[str]) -> Iterator[Violation]:
    """The work that would begin on a stock below zero, from the previous segments' time on."""
    for material in materials:
        timeline = audit.facts.stocks[material]
        balances = {
            id(one): _Balance(audit, material, one) for one in timeline.during(audit.since, audit.now)
        }
        for work in filter(None, map(audit.schedule.placements.get, audit.facts.consumers[material])):
            if work.start < audit.since or not _is_first_start(audit, work):
                continue
            known = min(work.start, audit.now)
            left = max(balances[id(stock)].at(work.start) for stock in timeline.during(known, known))
            if left < 0 < _least(audit.definitions(work), material):
                lack = f"{-left / MILLION:.6f}".rstrip("0").rstrip(".")
                start = f"{work.step} starts at {audit.when(work.start)}"
                yield Violation("material", f"{start}, when {quote(material)} is short by {lack}")


def _is_first_start(audit: Audit, work: Placement) -> bool:
    """Whether it is the planner's choice that the step takes its material then."""
    return not work.implied and not audit.is_heard_of(work.step) and work.step not in audit.first_starts


def _least(definitions: Iterable[Definition], material: str) -> int:
    return min(_amount(one, material) for one in definitions)


def _amount(definition: Definition, material: str) -> int:
    return millionths((definition.operation.consumes or {}).get(material, 0))


class _Balance:
    """The most that can be left of a stock through time."""

    def __init__(self, audit: Audit, material: str, stock: Stock) -> None:
        takes = (_take(audit, step, material, stock) for step in audit.facts.consumers[material])
        moves = sorted([*stock.deliveries, *filter(None, takes)])
        self._times = [time for time, _ in moves]
        self._levels = list(accumulate((amount for _, amount in moves), initial=stock.amount))

    def at(self, time: int) -> int:
        return self._levels[bisect_right(self._times, time)]


def _take(audit: Audit, step: Step, material: str, stock: Stock) -> tuple[int, int] | None:
    """By when the step is known to have taken how much, unless it may not have, or before the count."""
    work, first = audit.schedule.placements.get(step), audit.first_starts.get(step)
    reports = [report for report in step.reports if report.clock <= audit.now]
    starts = [work.start] if work and not work.implied else []
    starts += [first.time] if first and first.sure else []
    earliest = min([*starts, *([first.time] if first else []), *(one.time - 1 for one in reports)], default=0)
    if not starts or earliest < stock.counted:
        return None
    known = max([min(starts), *(report.clock + 1 for report in reports[:1] if not audit.static)])
    return known, -_least(step.definitions.during(min(earliest, audit.now), audit.now), material)


def scarce_materials(audit: Audit) -> set[str]:
    """Those whose stock and deliveries may not cover all the work."""
    scarce = set()
    for material, steps in audit.facts.consumers.items():
        stock = audit.facts.stocks[material].latest
        supply = stock.amount + sum(amount for _, amount in stock.deliveries)
        if supply < sum(_most(audit, step, material, stock) for step in steps):
            scarce.add(material)
    return scarce


def _most(audit: Audit, step: Step, material: str, stock: Stock) -> int:
    """The most that the step can take after the count. One that is defined anew may take it again."""
    work, amounts = (
        audit.schedule.placements.get(step),
        [_amount(one, material) for one in step.definitions.versions],
    )
    if step in audit.first_starts or step.reports:
        return sum(amounts)
    if work is None:
        return amounts[-1] if step.is_wanted else 0
    return (
        0
        if work.start < stock.counted and work.told < stock.clock and audit.may_have_begun(work)
        else max(amounts)
    )
