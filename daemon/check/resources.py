"""Rules on which resources an operation holds, and the absences that running work may pause over."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ...schemas.errors import quote
from ...schemas.events import Operation
from .audit import Audit
from .facts import CapacityChange, capacity_at
from .hours import Span, merged
from .layout import Layout
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation

Amounts = Mapping[str, int]


def needs(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Work holds just what it needs, of resources that qualify, and so does its setup."""
    if not work.takes_time or audit.is_reported(work):
        return
    operations = [definition.operation for definition in audit.definitions(work)]
    parts = [("", work.resources, [one.needs or {} for one in operations])]
    if work.begin < work.start:
        parts.append(("the setup of ", work.setup_resources, [one.setup_needs or {} for one in operations]))
    layouts = audit.layouts(work.step, work.begin)
    for part, held, wanted in parts:
        if not any(_is_exact(layout, one, held) for one in wanted for layout in layouts):
            yield Violation("needs", f"{part}{work.step} holds {spell(held)}, but needs {spell(wanted[-1])}")


def spell(amounts: Amounts) -> str:
    return ", ".join(f"{amount} of {quote(name)}" for name, amount in sorted(amounts.items())) or "nothing"


def _is_exact(layout: Layout, wanted: Amounts, held: Amounts) -> bool:
    is_whole = sum(wanted.values()) == sum(held.values()) and all(amount > 0 for amount in held.values())
    return is_whole and can_meet(layout, wanted, held)


def can_meet(layout: Layout, wanted: Amounts, offered: Amounts) -> bool:
    """Whether the units can be shared out so that none serves two needs: a flow, by augmenting paths."""
    members = {need: [one for one in layout.members(need) if one in offered] for need in wanted}
    free, given = dict(offered), Counter[tuple[str, str]]()

    def augment(need: str, most: int, seen: set[str]) -> int:
        seen.add(need)
        for member in members[need]:
            found = min(most, free[member])
            free[member] -= found
            for rival in wanted:
                if not found and rival not in seen and given[rival, member]:
                    found = augment(rival, min(most, given[rival, member]), seen)
                    given[rival, member] -= found
            if found:
                given[need, member] += found
                return found
        return 0

    for need, amount in wanted.items():
        lacking = amount
        while lacking:
            if not (found := augment(need, lacking, set())):
                return False
            lacking -= found
    return True


def can_staff(audit: Audit, operation: Operation, machine: str, length: int, since: int) -> bool:
    """Whether resources that stay, and whose hours leave room for `length`, surely meet the needs."""
    layout = audit.facts.layouts.latest
    return all(
        any(layout.hours(machine, crew).has_room(room, since) for crew in _crews(audit, wanted))
        for wanted, room in ((operation.needs, length), (operation.setup_needs, layout.tick))
        if wanted
    )


def _crews(audit: Audit, wanted: Amounts) -> Iterator[Amounts]:
    """Sets of resources that meet the needs for good: all that qualify, and those of each one calendar."""
    layout = audit.facts.layouts.latest
    members = [layout.resources[name] for need in wanted for name in layout.members(need)]
    calendars = {one.calendar for one in members}
    for allowed in (calendars, *({None, calendar} for calendar in calendars)):
        crew = {
            one.id: capacity_at(audit.facts.capacities[one.id].latest, FOREVER - 1, one.capacity)
            for one in members
            if one.calendar in allowed
        }
        if can_meet(layout, wanted, crew):
            yield crew


def absences(audit: Audit, work: Placement) -> tuple[list[Span], list[Span]]:
    """The announced absences that running work surely pauses over, and those that it perhaps does."""
    surely: list[Span] = []
    perhaps: list[Span] = []
    for name in work.resources if audit.may_have_begun(work) else ():
        timeline = audit.facts.capacities[name]
        for changes in timeline.during(min(work.start, audit.now), audit.now):
            perhaps += _absent(audit, work, changes)
        first, *others = (_absent(audit, work, one) for one in timeline.during(audit.now, audit.now))
        surely += [span for span in first if all(span in other for other in others)]
    return [] if audit.is_reported(work) else [one for one in surely if one[0] >= audit.since], perhaps


def _absent(audit: Audit, work: Placement, changes: tuple[CapacityChange, ...]) -> list[Span]:
    """The spans with an end and no capacity, where the work was running when it came to meet them."""
    news = [one.known for one in changes if one.since < work.end and work.start < one.until]
    was_running = audit.is_reported(work) or audit.was_moved_while_running(work)
    if not was_running and max(news, default=-FOREVER) < work.start:
        return []
    edges = sorted({edge for one in changes for edge in (one.since, one.until)})
    spans = merged(span for span in pairwise(edges) if not capacity_at(changes, span[0], 1))
    return [(since, until) for since, until in spans if work.start < until < FOREVER and since < work.end]


def shortages(audit: Audit, work: Placement) -> list[int]:
    """The times at which a fall in capacity may have stopped the work; none if there was no such fall."""
    layout = audit.facts.layouts.at(audit.now)
    return [
        time
        for name in work.resources
        for changes in audit.facts.capacities[name].during(audit.since, audit.now)
        for one in changes
        if one.since < max(work.end, audit.now) and work.start < one.until
        if name in layout.resources and one.capacity < layout.resources[name].capacity
        for time in (max(work.start, min(one.since, audit.now)), audit.now)
    ]


RULES = (needs,)
