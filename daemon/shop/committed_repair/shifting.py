"""One pass that makes the committed work feasible again.

Work that has begun keeps its start. The rest keeps its machine and order and is shifted, or is revoked
where it cannot stay or would stand in the way.
"""

from collections.abc import Collection, Iterable

from ....policies.constraints.calendars import Machine, Times, Work
from ....policies.placement import earliest_slot
from ....schemas.checkpoint import FOREVER, OperationState, Slot
from ....schemas.values import span_micros
from .. import job_links, transfers
from ..calendars import DAY
from ..progress import (
    choices,
    duration_on,
    expected_end,
    overrun_end,
    own_setup,
    ready_after,
)
from ..shop import Shop, is_active, is_exclusive, line_order, slot_of
from ..spans import overlap
from ..stopping import interrupt, suspend
from .side_constraints import SideConstraints, is_constrained, links_let_it_begin, needs_other_resources

_LONGEST_SHIFT = 30 * DAY
"""Work with side constraints that would be shifted further is revoked. Its calendars may never meet."""


def earliest_start(shop: Shop, operation: OperationState) -> int:
    """What the operation's releases and committed predecessors allow, in whole ticks.

    It is FOREVER while a job that it waits for has work that is not committed.
    """
    job, lots = shop.jobs[operation.job], transfers.overlapped(shop, operation)
    ends = [
        one.slot.start if one in lots else one.slot.end for one in shop.predecessors(operation) if one.slot
    ]
    if job.after and job_links.is_first_step(operation):
        end, unplaced = job_links.awaited(shop, job)
        if unplaced:
            return FOREVER
        ends += [] if end is None else [end]
    return ready_after(shop, operation, max(ends, default=None))


def _settling_order(operation: OperationState) -> tuple[int, bool, bool, tuple[int, int, int]]:
    """As in a line, but of work that would take the same time, what was reported comes first."""
    slot = slot_of(operation)
    return slot.start, slot.end > slot.start, not operation.started, line_order(operation)


class Shifting:
    """One pass over the work that may change, in order."""

    def __init__(self, shop: Shop, reason: str, since: int, displaced: Collection[OperationState]) -> None:
        self._shop, self._reason, self._displaced = shop, reason, displaced
        self._tolerance = span_micros(shop.policy.retain.tolerance)
        self._freeze = span_micros(shop.policy.retain.freeze)
        self._work: list[OperationState] = []
        self._free: dict[str, int] = {}
        self._family: dict[str, int] = {}
        self._job_free: dict[str, int] = {}
        self._side = SideConstraints(shop)
        for machine, line in shop.lines.items():
            open_places = (place for place, one in enumerate(line) if self._is_open(one, since))
            settled = next(open_places, len(line))
            if settled < len(line):
                self._work += line[settled:]
                ends = (slot_of(one).end for one in line[:settled])
                is_shared = machine in shop.layout.capacities
                self._free[machine] = 0 if is_shared else max([shop.machines[machine].free, *ends])
                self._family[machine] = shop.family_after(machine, line[:settled])
        self._work.sort(key=_settling_order)

    def _is_open(self, operation: OperationState, since: int) -> bool:
        return slot_of(operation).end >= since or not self._shop.is_finished(operation)

    def run(self) -> None:
        """Continue the work that has begun, and then fit the rest behind it."""
        waiting: dict[OperationState, None] = {}
        behind: set[str] = set()
        for operation in self._work:
            slot = slot_of(operation)
            queues = self._shop.takes_machine(slot)
            is_behind = queues and (slot.machine in behind or self._free[slot.machine] > slot.start)
            if operation.started or (not is_behind and self._did_begin(operation, waiting)):
                self._continue(operation)
            else:
                waiting[operation] = None
                behind.update([slot.machine] * queues)
        for operation in waiting:
            if operation.progress_at is not None:
                self._shop.forget_progress(operation)
        if any(operation.consumes for operation in waiting):
            self._side.count_stock(waiting)
        self._refit_all(waiting)

    def _did_begin(self, operation: OperationState, waiting: Collection[OperationState]) -> bool:
        """Whether the assumption that the operation has begun still agrees with what came before it."""
        shop, slot = self._shop, slot_of(operation)

        def made_way(before: OperationState) -> bool:
            if before.transfer_batch and before in transfers.feeders(shop, operation):
                return (
                    before.run_start is not None if before.slot is None else before.slot.start <= slot.start
                )
            return before.slot is not None and before.slot.end <= slot.start

        return (
            shop.has_begun(operation)
            and operation not in self._displaced
            and self._job_free.get(operation.job, 0) <= slot.start
            and all(made_way(before) and before not in waiting for before in shop.predecessors(operation))
            and links_let_it_begin(shop, operation, waiting)
            and (not is_constrained(shop, operation) or self._side.had_room(slot))
        )

    def _take(self, operation: OperationState, slot: Slot) -> None:
        shop = self._shop
        shop.commit(operation, slot, self._reason)
        if shop.takes_machine(slot):
            self._free[slot.machine] = max(self._free[slot.machine], slot.end)
        if shop.sets_family(slot):
            self._family[slot.machine] = shop.layout.setups.family(operation.family)
        if slot.uses or operation.consumes or shop.layout.capacities:
            self._side.take(operation)
        if is_exclusive(shop.jobs[operation.job]):
            self._job_free[operation.job] = max(self._job_free.get(operation.job, 0), slot.end)

    def _continue(self, operation: OperationState) -> None:
        """Work that has begun: find its end, or stop it."""
        shop, slot = self._shop, slot_of(operation)
        if shop.is_finished(operation):
            return self._take(operation, slot)
        end, stops = expected_end(shop, operation), shop.stops(slot.machine)
        if has_side := is_constrained(shop, operation):
            end = max(end, transfers.fed_end(shop, operation))
        if slot.start == slot.end and not (
            shop.layout.is_blocking or duration_on(shop, operation, slot.machine)
        ):
            end = slot.end  # Work of zero duration takes no machine time, even while it awaits its report.
        elif shop.layout.reported and end <= shop.now and min(end, slot.end) < shop.now:
            holds = slot.end >= shop.now and not overlap(stops.all, shop.now, slot.end)
            end = slot.end if holds else overrun_end(shop, operation, end)
        is_stopped = has_side and slot.start < end and self._side.must_stop(operation, end)
        is_spoilt = is_stopped and not operation.pausable and shop.layout.config.on_breakdown == "restart"
        if is_spoilt or self._must_restart(operation, end) or not shop.layout.has(slot.machine):
            interrupt(shop, operation, self._reason)
        elif is_stopped:
            suspend(shop, operation, shop.now, self._reason)
        elif end >= FOREVER:  # Its machine goes down for good, and its rest waits there for `machine.up`.
            operation.lost += max(0, shop.now - slot.start)
            suspend(shop, operation, shop.now, self._reason)
        else:
            return self._take(operation, slot._replace(end=end))
        self._family[slot.machine] = shop.family_after(slot.machine, [])
        return None

    def _must_restart(self, operation: OperationState, end: int) -> bool:
        """Whether a stop undoes running work. Those that were over when its progress was noted do not."""
        shop, slot = self._shop, slot_of(operation)
        stops, since = shop.stops(slot.machine), operation.progress_at or slot.start
        if shop.layout.config.on_breakdown != "restart":
            return False
        # Progress is noted for the end of a tick, so a stop can still begin before it.
        if any(stop.start < since and shop.clock < stop.end for stop in stops.stops):
            since = max(slot.start, min(since, shop.clock))
        return overlap(stops.breakdowns if operation.pausable else stops.in_open_time, since, end) > 0

    def _refit_all(self, waiting: Iterable[OperationState]) -> None:
        """Work that has not begun: shift it or revoke it."""
        for operation in waiting:
            slot = self._next_slot(operation)
            if slot is None or not self._may_stay(operation, slot):
                self._shop.revoke(operation, self._reason)
            else:
                self._take(operation, slot)

    def _next_slot(self, operation: OperationState, since: int = 0) -> Slot | None:
        """Its old slot where that is within the tolerance of the earliest, else the earliest."""
        shop, old, pin = self._shop, slot_of(operation), operation.pin
        duration = choices(shop, operation).get(old.machine)
        if duration is None or shop.jobs[operation.job].on_hold:
            return None
        if any(before.slot is None for before in shop.predecessors(operation)):
            return None
        ready = max(
            earliest_start(shop, operation),
            self._job_free.get(operation.job, 0),
            (pin and pin.start) or 0,
            since,
        )
        if ready >= FOREVER:
            return None
        earliest = self._fit(operation, max(ready, shop.now), duration)
        if 0 < abs(earliest.start - old.start) <= self._tolerance:
            unmoved = self._fit(operation, max(ready, old.start), duration)
            if unmoved.start == old.start and (old.start >= shop.now or shop.layout.reported):
                return unmoved
        return earliest

    def _fit(self, operation: OperationState, ready: int, duration: int) -> Slot:
        """The earliest slot from `ready` on. Only a setup that is under way begins in the past."""
        shop, layout, old = self._shop, self._shop.layout, slot_of(operation)
        machine, downtime = old.machine, shop.downtime(old.machine)
        if not duration and not layout.is_blocking:
            ready = (
                max(ready, self._side.ready_at_once(operation)) if is_constrained(shop, operation) else ready
            )
            is_out = shop.is_out(machine) or layout.up(ready) > shop.down_for_good(machine)
            start = FOREVER if is_out else layout.up(ready)
            return Slot(machine, start, start, start)
        family, setup = layout.setups.family(operation.family), own_setup(shop, operation)
        work = Work(layout.up(ready), duration, family, setup, int(operation.pausable))
        under_way = self._free[machine] <= old.setup_start < min(shop.now, old.start)
        under_way = under_way and not overlap(downtime, old.setup_start, shop.now)
        free = old.setup_start if under_way else max(self._free[machine], shop.now)
        setup, setup_start, start, end = self._earliest(operation, free, work)
        if ready < shop.now and not (setup or under_way):
            _, setup_start, start, end = self._earliest(operation, max(self._free[machine], ready), work)
        uses = tuple(use for use in old.uses if setup or not use.in_setup)
        return Slot(machine, free if setup_start < min(start, shop.now) else setup_start, start, end, uses)

    def _earliest(self, operation: OperationState, free: int, work: Work) -> Times:
        """Ask the placement rule, under a calendar that reaches over the work and the lots that feed it."""
        shop, layout, setups = self._shop, self._shop.layout, self._shop.layout.setups
        name, has_side = slot_of(operation).machine, is_constrained(shop, operation)
        first, last = min(free, work.ready), shop.now
        for lot in map(slot_of, transfers.overlapped(shop, operation)) if has_side else ():
            first, last = min(first, lot.start), max(last, lot.end)
        layout.cover(first, last)
        while True:
            tables = shop.breaks(name), shop.downtime(name), setups.ticks, setups.table(name), layout.tick
            times = earliest_slot(machine := Machine(*tables, layout.up(free), self._family[name]), work)
            if has_side:
                times = self._side.earliest(operation, machine, work, times[0])
            end = times[3]
            if has_side and end > work.ready + 8 * work.duration + _LONGEST_SHIFT:
                return times[0], FOREVER, FOREVER, FOREVER
            if end >= FOREVER or not layout.cover(first, max(last, end)):
                return times

    def _may_stay(self, operation: OperationState, slot: Slot) -> bool:
        shop, old, pin = self._shop, slot_of(operation), operation.pin
        if slot.end >= FOREVER or (pin and pin.start not in (None, slot.start)):
            return False
        if is_constrained(shop, operation):
            is_far = slot.end - old.end - max(0, shop.now - old.start) > self._freeze + self._tolerance
            if is_far or needs_other_resources(operation, slot) or self._side.is_short_of_capacity(old):
                return False
        if slot.start <= old.start or not shop.takes_machine(slot):
            return True
        if overlap(shop.downtime(slot.machine), max(shop.now, old.setup_start), slot.start):
            return shop.layout.config.on_breakdown == "resume" and len(choices(shop, operation)) == 1
        free = max(shop.now, self._free[slot.machine])
        idle = slot.setup_start - free - overlap(shop.breaks(slot.machine), free, slot.setup_start)
        return idle <= self._freeze + self._tolerance or not self._is_wanted(slot.machine, operation.job)

    def _is_wanted(self, machine: str, job: str) -> bool:
        """Whether another job has work that could use the machine."""
        shop = self._shop
        others = (other for other in shop.jobs.values() if other.id != job and is_active(other))
        return any(
            not shop.has_begun(operation) and machine in shop.layout.durations(operation)
            for other in others
            for operation in other.operations
        )
