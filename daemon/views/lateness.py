"""Whether a job is late, and why.

A job's time is split along the chain of operations that ends it. Machines and resources cost open time,
and each open hour carries its share of the closed time in the job's span. So a wait weighs the same whether
or not a weekend happens to fall in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

from ...schemas.checkpoint import JobState, OperationState, Slot
from ..shop.history import is_late_while_waiting
from ..shop.progress import duration_on
from ..shop.shop import is_active
from .availability import MachineTime, PoolTime
from .causes import Cause, causes_of_waiting
from .materials import Supplies
from .timetable import Timetable

_IDLE_SHARE = 0.1
"""The queue that a stop leaves is taken to be gone once the machine has idled for this share of the stop."""
_QUEUES = ("waiting_for_machine", "waiting_for_resource")

Losses = defaultdict[Cause, float]


class _Step(NamedTuple):
    """An operation of the chain, and when its own job would have let it start."""

    operation: OperationState
    slot: Slot
    ready: int


class Lateness:
    """Answers for some jobs of a timetable."""

    def __init__(self, timetable: Timetable, jobs: Iterable[JobState] = ()) -> None:
        self._timetable, self.shop = timetable, timetable.shop
        self._machine, self._pool = (
            cache(partial(MachineTime, timetable)),
            cache(partial(PoolTime, timetable)),
        )
        self._covered_at = cache(partial(Supplies(self.shop).covered_at, timetable))
        self._stops = cache(lambda machine: timetable.shop.stops(machine).all.tolist())
        self.turn_to(jobs)

    def turn_to(self, jobs: Iterable[JobState]) -> None:
        """Answer for these jobs from now on."""
        chosen, known = dict.fromkeys(jobs), self.shop.jobs
        linked = (known[name] for job in chosen for name in job.after or () if name in known)
        self.slots = self._timetable.of_jobs(chosen | dict.fromkeys(linked))

    def end(self, job: JobState) -> int | None:
        """None where some of the job's work has no slot."""
        ends = [self.slots[operation].end for operation in job.operations if operation in self.slots]
        return max(ends) if len(ends) == len(job.operations) else None

    def cause(self, job: JobState) -> Cause | None:
        """None for a job that is not late."""
        shop, slots = self.shop, self.slots
        if job.due is None or not is_active(job):
            return None
        last = self._last(operation for operation in job.operations if operation in slots)
        tardiness = 0 if last is None else slots[last].end - job.due
        if self.end(job) is None:
            is_late = tardiness > 0 or is_late_while_waiting(shop, job, shop.clock)
            return self.cause_of_waiting(job) if is_late else None
        return None if last is None or tardiness <= 0 else self._main_cause(job, last, tardiness)

    def cause_of_waiting(self, job: JobState) -> Cause | None:
        """Why the job has no planned end, whether or not it is late."""
        causes = causes_of_waiting(self._timetable, job, self.slots).values() if is_active(job) else ()
        return min(causes, key=lambda cause: cause.reason != "paused", default=None)

    def _last(self, operations: Iterable[OperationState]) -> OperationState | None:
        return max(operations, key=lambda operation: self.slots[operation].end, default=None)

    def _chain(self, job: JobState, last: OperationState) -> Iterator[_Step]:
        """From the job's end back to its release."""
        operation: OperationState | None = last
        while operation is not None:
            ready = max(job.arrival, job.release or 0, operation.release or 0)
            before = self._last(job.operations[place] for place in operation.after)
            if before is not None and (handed := self._handover(job, before, operation)) >= ready:
                ready = handed
            else:
                before = None
            yield _Step(operation, self.slots[operation], ready)
            operation = before

    def _handover(self, job: JobState, before: OperationState, operation: OperationState) -> int:
        """With transfer batches: once the first is done, and so that the last is done in time."""
        (_, _, start, end, _), slot = self.slots[before], self.slots[operation]
        if not before.transfer_batch or before.transfer_batch >= job.quantity:
            return end + operation.lag
        share, own = before.transfer_batch / job.quantity, duration_on(self.shop, operation, slot.machine)
        earliest = max(start + round(share * (end - start)), end - round((1 - share) * own))
        return min(slot.start, earliest + operation.lag)

    def _main_cause(self, job: JobState, last: OperationState, tardiness: int) -> Cause:
        chain = list(self._chain(job, last))[::-1]
        span = chain[0].ready, chain[-1].slot.end
        lost, closed, hindered, unqueued = Losses(float), Losses(float), 0, span[0]
        for step in chain:
            ready = step.ready
            for cause, until in self._awaited(job, step):
                lost[cause], ready = lost[cause] + max(0, until - ready), max(ready, until)
                unqueued = max(unqueued, until)
            time = self._time_of(step.slot)
            stretch = (span[1] - span[0]) / max(1, time.closed.outside(*span))
            duration = duration_on(self.shop, step.operation, step.slot.machine)
            if (since := max(unqueued, self.shop.clock)) < ready:
                cause, longer = self._longer_wait(step._replace(ready=ready), time, since, duration)
                _move_waiting(lost, cause, longer * stretch, step.slot.machine)
            unqueued += duration
            for cause, amount in self._delays(step._replace(ready=ready), time):
                is_closed = cause.reason == "closed_shift"
                (closed if is_closed else lost)[cause] += amount * (1 if is_closed else stretch)
                hindered += amount
            hindered += ready - step.ready
            for machine, share in self._shares_of_stops(job, step):
                _move_waiting(lost, Cause("breakdown", machine), share * stretch, step.slot.machine)
        lost[Cause("released_late")] = tardiness - hindered
        return _costliest(lost, tardiness) or _costliest(closed, tardiness) or Cause("released_late")

    def _awaited(self, job: JobState, step: _Step) -> list[tuple[Cause, int]]:
        """The job or the material that the operation got last, or its pinned start, and when."""
        operation, times = step.operation, dict[Cause, int]()
        for name in (job.after or ()) if not operation.after else ():
            other = self.shop.jobs.get(name)
            end = self.end(other) if other and not other.cancelled else (job.cleared or {}).get(name)
            if end:
                times[Cause("waiting_for_job", waits_for=name)] = min(end + operation.lag, step.slot.start)
        for name in operation.consumes or ():
            if time := self._covered_at(name).get(operation):
                times[Cause("waiting_for_material", material=name)] = time
        if operation.pin and operation.pin.start == step.slot.start:
            times[Cause("pinned")] = step.slot.start
        return sorted(times.items(), key=lambda item: item[1])[-1:]

    def _time_of(self, slot: Slot) -> MachineTime:
        """Resources on one calendar share an answer."""
        known = self.shop.layout.resources
        held = (known[use.resource] for use in slot.uses if not use.in_setup and use.resource in known)
        by_calendar = {one.calendar: one.id for one in held if one.calendar is not None}
        return self._machine(slot.machine, frozenset(by_calendar.values()))

    def _delays(self, step: _Step, time: MachineTime) -> Iterator[tuple[Cause, int]]:
        """What, other than its own work, filled the time from `ready` to the operation's end."""
        (operation, slot, ready), shop = step, self.shop
        machine, closed, down = slot.machine, time.closed.within(ready, slot.end), time.down(ready, slot.end)
        pool = self._scarcest_pool(step)
        setup = time.stopped.outside(max(ready, slot.setup_start), slot.start)
        if pool is None and machine not in shop.layout.capacities:
            setup = max(setup, time.not_working.within(ready, slot.end) - closed - down)
        waiting = max(0, slot.end - ready - closed - down - setup - duration_on(shop, operation, machine))
        redone = min(waiting, operation.lost)
        yield Cause("breakdown", machine), down + redone
        yield Cause("setup", machine), setup
        queue = Cause("waiting_for_machine", machine)
        if pool is not None:
            queue = Cause("waiting_for_resource", resource=pool.name)
        held = 0
        if hold := shop.jobs[operation.job].last_hold:
            held = min(waiting - redone, time.stopped.outside(max(ready, hold[0]), min(slot.start, hold[1])))
            yield Cause("on_hold"), held
        yield queue, waiting - redone - held
        own = self._machine(machine, frozenset()).closed.within(ready, slot.end)
        yield Cause("closed_shift", machine), own
        if closed > own:
            off = max(slot.resources(), key=lambda name: len(shop.layout.resource_breaks(name)))
            yield Cause("closed_shift", resource=off), closed - own

    def _scarcest_pool(self, step: _Step) -> PoolTime | None:
        """That which was free for less of the operation's wait than its machine and any other."""
        operation, slot, ready = step
        needs = [*(operation.needs or {}).items()]
        needs += (operation.setup_needs or {}).items() if slot.setup_start < slot.start else ()
        if not needs or slot.start <= ready:
            return None
        free = {pool: pool.free.within(ready, slot.start) for pool in (self._pool(*need) for need in needs)}
        pool, machine = min(free, key=free.__getitem__), self._machine(slot.machine, frozenset())
        return pool if free[pool] < machine.taken.outside(ready, slot.start) else None

    def _longer_wait(self, step: _Step, time: MachineTime, since: int, duration: int) -> tuple[Cause, float]:
        """How much longer the operation would have waited had it been ready `since` then, and for what.

        It would have had to gather its duration from gaps, which are taken to be spread evenly.
        """
        shop, (operation, slot, ready) = self.shop, step
        machines = (name for name in shop.layout.stated(operation) if name in shop.machines)
        gaps = (self._machine(name, frozenset()).taken.outside(since, slot.start) for name in machines)
        cause, free = Cause("waiting_for_machine", slot.machine), max(gaps, default=slot.start - since)
        for pool in (self._pool(*need) for need in (operation.needs or {}).items()):
            if (own := pool.free.within(since, slot.start)) < free:
                cause, free = Cause("waiting_for_resource", resource=pool.name), own
        span = time.closed.outside(since, slot.end) * duration / max(1, free + duration)
        return cause, span - time.closed.outside(ready, slot.end)

    def _shares_of_stops(self, job: JobState, step: _Step) -> Iterator[tuple[str, float]]:
        """By how much stops since the job came have lengthened the queue that the operation is in.

        The other machines that can do the operation share the work of one that stops.
        """
        shop, (operation, slot, ready) = self.shop, step
        machines = [name for name in shop.layout.stated(operation) if name in shop.machines]
        own = self._machine(slot.machine, frozenset())
        for name in machines:
            stops = [one for one in self._stops(name) if one[1] > job.arrival and one[0] < slot.start]
            if not stops:
                continue
            since, back = max(job.arrival, stops[0][0]), min(slot.start, stops[-1][1])
            idle = own.taken.outside(max(since, shop.clock), back)
            idle_since = own.taken.outside(max(back, shop.clock), slot.start)
            counted = own.down(ready, slot.start) if name == slot.machine else 0
            down = self._machine(name, frozenset()).down(since, slot.start)
            yield name, (down - counted - idle - idle_since / _IDLE_SHARE) / max(1, len(machines) - 1)


def _move_waiting(lost: Losses, target: Cause, amount: float, machine: str) -> None:
    """Blame the `target` for waiting at the `machine`, then for waiting that only shortened that queue."""
    queues = [cause for cause in lost if cause.reason in _QUEUES and cause != target] if amount > 0 else []
    for cause in sorted(queues, key=lambda cause: cause.machine != machine):
        if (part := min(amount, lost[cause])) > 0:
            lost[cause], amount = lost[cause] - part, amount - part
            lost[target] += part


def _thing(cause: Cause) -> tuple[str | None, ...]:
    """What the cause names; its reason, where it names nothing."""
    return cause[1:] if any(cause[1:]) else cause[:1]


def _costliest(lost: Losses, tardiness: int) -> Cause | None:
    """The main cause of the thing that cost most. A stop that explains all of the tardiness comes first."""
    causes, totals = [cause for cause in lost if lost[cause] > 0], Counter[tuple[str | None, ...]]()
    stops = [cause for cause in causes if cause.reason == "breakdown" and lost[cause] >= tardiness]
    for cause in causes:
        totals[_thing(cause)] += round(lost[cause])
    return max(stops or causes, key=lambda cause: (totals[_thing(cause)], lost[cause]), default=None)
