"""How much of each resource the shop has over time, and what committed work holds of it."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER, CapacityChange, OperationState, Slot, Use
from .layout import UNLIMITED
from .shop import Shop, slot_of
from .spans import NO_SPANS, merged, overlap, union

Steps = Sequence[tuple[int, int]]
"""Times in order, the first of them 0, each with the amount from then on."""


def capacity_steps(shop: Shop, name: str) -> Steps:
    """The resource's capacity, whatever its calendar. A tick in which it changes has the lower one."""
    if (resource := shop.layout.resources.get(name)) is None:
        return [(0, 0)]
    changes = shop.resources[name].changes if name in shop.resources else ()
    return _changed(resource.capacity, tuple(changes), shop.layout.tick)


@lru_cache(maxsize=4_096)
def _changed(usual: int, changes: tuple[CapacityChange, ...], tick: int) -> Steps:
    steps: dict[int, int] = {}
    edges = sorted({0, FOREVER, *(time for change in changes for time in change[:2])})
    for start, end in pairwise(edges):
        latest = (one.capacity for one in reversed(changes) if one.start <= start < one.end)
        capacity, first = next(latest, usual), start // tick * tick
        steps[first] = capacity if first == start else min(capacity, steps[max(steps)])
        if first < start and first + tick < end:
            steps[first + tick] = capacity
    rows = list(steps.items())
    return [rows[0], *(row for before, row in pairwise(rows) if row[1] != before[1])]


def amount_at(steps: Steps, time: int) -> int:
    """The amount of the step that holds then."""
    return steps[max(0, bisect_right(steps, (time, FOREVER)) - 1)][1]


def reported_start(operation: OperationState) -> int | None:
    """When the floor last set committed work going; None where it has not told."""
    is_told = operation.started and (operation.run_start or -1) >= slot_of(operation).start
    return operation.run_start if is_told else None


def absences(shop: Shop, operation: OperationState) -> Ints:
    """When a resource of committed work has no capacity. Those in which the floor started it do not count."""
    told, spans = reported_start(operation), list[tuple[int, int]]()
    for name in slot_of(operation).resources():
        steps = [*capacity_steps(shop, name), (FOREVER, 0)]
        spans += ((start, end) for (start, capacity), (end, _) in pairwise(steps) if not capacity)
    return merged(span for span in spans if told is None or span[0] > told)


def resource_breaks(shop: Shop, uses: Iterable[Use], *, in_setup: bool = False) -> Ints:
    """The breaks of all that a run holds, or a setup."""
    calendars = (shop.layout.resource_breaks(use.resource) for use in uses if use.in_setup == in_setup)
    return reduce(union, {id(breaks): breaks for breaks in calendars}.values(), NO_SPANS)


class Claim(NamedTuple):
    """So much of a resource, or one of a machine's places, for a span of time."""

    name: str
    is_machine: bool
    amount: int
    start: int
    end: int


def claims(shop: Shop, slot: Slot) -> list[Claim]:
    """What work in the slot holds."""
    found = [
        Claim(name, False, amount, *((slot.setup_start, slot.start) if in_setup else (slot.start, slot.end)))
        for name, amount, in_setup in slot.uses
    ]
    if shop.layout.capacities.get(slot.machine, UNLIMITED) < UNLIMITED:
        found.append(Claim(slot.machine, True, 1, slot.setup_start, slot.end))
    return [claim for claim in found if claim.start < claim.end]


class Level(NamedTuple):
    """A span of time in which a capacity, and how much of it is used, stay the same."""

    start: int
    end: int
    capacity: int
    used: int


class Usage:
    """What some of the committed work holds."""

    def __init__(self, shop: Shop, slots: Iterable[Slot] = ()) -> None:
        self._shop, self._claims = shop, defaultdict[tuple[str, bool], list[Claim]](list)
        for slot in slots:
            self.add(slot)

    def add(self, slot: Slot) -> None:
        for claim in claims(self._shop, slot):
            self._claims[claim.name, claim.is_machine].append(claim)

    def capacity(self, claim: Claim) -> Steps:
        """That of what is claimed."""
        shop = self._shop
        return (
            [(0, shop.layout.capacities[claim.name])]
            if claim.is_machine
            else capacity_steps(shop, claim.name)
        )

    def shortages(self, claim: Claim) -> Iterator[Level]:
        """The levels that leave no room for the claim, in order."""
        steps, rises = self.capacity(claim), Counter[int]()
        for other in self._claims[claim.name, claim.is_machine]:
            if other.end > claim.start:
                rises[max(other.start, claim.start)] += other.amount
                rises[other.end] -= other.amount
        times = {claim.start, FOREVER, *rises, *(time for time, _ in steps if time > claim.start)}
        used = 0
        for start, end in pairwise(sorted(times)):
            if start >= claim.end:
                return
            used += rises[start]
            if used + claim.amount > (capacity := amount_at(steps, start)):
                yield Level(start, end, capacity, used)

    def room_from(self, claim: Claim) -> int:
        """Its start if it fits; else the end of the last shortage in its way."""
        return max((level.end for level in self.shortages(claim)), default=claim.start)


def running_slots(shop: Shop, other_than: OperationState) -> list[Slot]:
    """Those of the other work that has begun."""
    lines = shop.lines.values()
    return [slot_of(one) for line in lines for one in line if one is not other_than and shop.has_begun(one)]


def likely_uses(shop: Shop, operation: OperationState, time: int) -> tuple[Use, ...]:
    """What reported work runs with from `time` on: as committed, or else the least busy that qualify."""
    if operation.slot is not None and operation.slot.resources():
        return tuple(use for use in operation.slot.uses if not use.in_setup)
    if not operation.needs:
        return ()
    layout, taken = shop.layout, Counter[str]()
    layout.cover(time, time)
    spare = {name: amount_at(capacity_steps(shop, name), time) for name in layout.resources}
    for slot in (slot for slot in running_slots(shop, operation) if slot.start <= time < slot.end):
        spare |= {name: spare[name] - amount for name, amount in slot.resources().items() if name in spare}

    def fitness(name: str) -> tuple[bool, bool, int]:
        left = spare[name] - taken[name]
        return left > 0, not overlap(layout.resource_breaks(name), time, time + 1), left

    for need in layout.needs_of(operation):
        if not need.in_setup and (pool := layout.pools.get(need.name)):
            taken[max(pool, key=fitness)] += need.amount
    return tuple(Use(name, amount) for name, amount in taken.items())


def held_with(shop: Shop, operation: OperationState, named: dict[str, int]) -> dict[str, int]:
    """What running work holds once the floor has named resources: those, and its own for the other needs.

    One that qualifies for no need stands in for another, first where the need names a group.
    """
    pools, spare, planned = shop.layout.pools, Counter(named), Counter(slot_of(operation).resources())
    planned -= spare

    def draw(source: Counter[str], names: Iterable[str], amount: int) -> Counter[str]:
        drawn = Counter[str]()
        for name in names:
            drawn[name] = min(source[name], amount - drawn.total())
        source.subtract(drawn)
        return drawn

    needs = [need for need in shop.layout.needs_of(operation) if not need.in_setup]
    unmet = [
        (one.name, one.amount - draw(spare, pools.get(one.name, ()), one.amount).total()) for one in needs
    ]
    held, qualified = Counter(named), {name for need in needs for name in pools.get(need.name, ())}
    others = [name for name in named if name not in qualified]
    for name, amount in sorted(unmet, key=lambda need: need[0] in shop.layout.resources):
        held += draw(planned, pools.get(name, ()), amount - draw(spare, others, amount).total())
    return dict(held)
