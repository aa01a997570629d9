"""The rule that planned work does not overuse a resource, or a machine that holds several operations."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Reversible
from math import inf

from ...schemas.errors import quote
from .audit import Audit
from .facts import capacity_at
from .layout import Layout
from .resources import absences
from .schedule import Hold, Placement, Pool
from .timeline import FOREVER
from .verdict import Violation


def overuse(audit: Audit, pools: Iterable[Pool]) -> Iterator[Violation]:
    """Each operation that is the last to join an overuse, from the previous segments' time on."""
    for pool in pools:
        accused = set()
        for time, holds, load in _loads(audit, pool):
            if load <= _capacity(audit, pool, time, audit.facts.layouts.at(audit.now)):
                continue
            accusations = (_accusation(audit, pool, time, one, holds) for one in reversed(holds))
            found = next(filter(None, accusations), None)
            if found and found[0] not in accused:
                accused.add(found[0])
                yield found[1]


def _loads(audit: Audit, pool: Pool) -> Iterator[tuple[int, Reversible[Hold], int]]:
    """At each time at which the load rises or the capacity may fall: the holds, and their sum."""
    starts: dict[int, list[Hold]] = defaultdict(list)
    ends: dict[int, list[Hold]] = defaultdict(list)
    for hold in audit.schedule.holds_after(pool, audit.since):
        # What a segment says of the time before it is a correction, and no plan.
        if (since := max(hold.since, hold.work.told, audit.since)) < hold.until:
            starts[since].append(hold)
            ends[hold.until].append(hold)
    edges, active, load = _edges(audit, pool), dict[int, Hold](), 0
    for time in sorted({*starts, *ends, *edges}):
        for hold in ends.get(time, ()):
            load -= active.pop(id(hold)).amount
        for hold in starts.get(time, ()):
            active[id(hold)] = hold
            load += hold.amount
        if active and (time in starts or time in edges):
            yield time, active.values(), load


def _edges(audit: Audit, pool: Pool) -> set[int]:
    changes = () if pool.is_machine else audit.facts.capacities[pool.name].during(audit.since, audit.now)
    edges = (edge for version in changes for one in version for edge in (one.since, one.until, one.known))
    return {time for edge in edges if audit.since <= edge < FOREVER for time in (edge, audit.ceiling(edge))}


def _capacity(audit: Audit, pool: Pool, time: int, layout: Layout) -> float:
    """The capacity as it was known at that time. News counts from the end of its tick."""
    if pool.is_machine:
        # The rule on overlaps has a machine that holds one operation.
        return layout.capacity(pool.name) if pool.name in layout.shared else inf
    if pool.name not in layout.resources:
        return inf
    versions = audit.facts.capacities[pool.name].during(
        min(layout.floor(time) + 1, audit.now), min(time, audit.now)
    )
    return max(capacity_at(one, time, layout.resources[pool.name].capacity) for one in versions)


def _accusation(
    audit: Audit, pool: Pool, time: int, hold: Hold, holds: Iterable[Hold]
) -> tuple[int, Violation] | None:
    """The serial of the work, and its violation, unless the floor has put it there or others on top of it."""
    work = hold.work
    if audit.is_reported(work) or audit.awaits_answer(work.step) or _pauses_at(audit, pool, work, time):
        return None
    load = sum(other.amount for other in holds if not _came_on_top(audit, other.work, hold))
    capacity = max(_capacity(audit, pool, time, one) for one in audit.layouts(work.step, work.begin))
    if load <= capacity:
        return None
    what = f"{'machine' if pool.is_machine else 'resource'} {quote(pool.name)}"
    message = f"{work.step} takes {what} to {load} at {audit.when(time)}, when its capacity is {capacity}"
    return work.serial, Violation("capacity", message)


def _came_on_top(audit: Audit, other: Placement, hold: Hold) -> bool:
    """Whether the other work is the floor's, and was told when this had begun."""
    return audit.is_reported(other) and audit.had_begun(hold.work, other, hold.work.begin)


def _pauses_at(audit: Audit, pool: Pool, work: Placement, time: int) -> bool:
    """Running work may span an absence until that begins."""
    present = audit.since if audit.now == FOREVER else audit.now
    spans = () if pool.is_machine else absences(audit, work)[1]
    return any(since <= time < until and present <= audit.ceiling(since) for since, until in spans)
