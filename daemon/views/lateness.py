"""Whether a job is late, and why."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ...policies.problem import Ints
from ...schemas.checkpoint import JobState, OperationState
from ..shop.history import is_late_while_waiting
from ..shop.progress import duration_on
from ..shop.shop import is_active
from ..shop.spans import merged, overlap, union
from .timetable import Timetable


class Cause(NamedTuple):
    """The reason that cost a job most time, and the machine at which it cost most."""

    reason: str
    machine: str | None = None


class Lateness:
    """Splits a job's time, along the chain of operations that ends it, among the reasons for delay."""

    def __init__(self, timetable: Timetable, jobs: Iterable[JobState] = ()) -> None:
        self._timetable, self.shop = timetable, timetable.shop
        self._machines: dict[str, tuple[Ints, Ints]] = {}
        self.turn_to(jobs)

    def turn_to(self, jobs: Iterable[JobState]) -> None:
        """Answer for these jobs from now on."""
        self.slots = self._timetable.of_jobs(jobs)

    def end(self, job: JobState) -> int | None:
        """None where some of the job's work has no slot."""
        ends = [self.slots[operation].end for operation in job.operations if operation in self.slots]
        return max(ends) if len(ends) == len(job.operations) else None

    def cause(self, job: JobState) -> Cause | None:
        """None for a job that is not late. One that would be late even unhindered was released late."""
        shop, slots = self.shop, self.slots
        if job.due is None or not is_active(job):
            return None
        unplanned = [operation for operation in job.operations if operation not in slots]
        last = self._last(operation for operation in job.operations if operation in slots)
        is_past_due = last is not None and slots[last].end > job.due
        if unplanned:
            is_late = is_past_due or is_late_while_waiting(shop, job, shop.clock)
            return self._cause_of_waiting(unplanned) if is_late else None
        if last is None or not is_past_due:
            return None
        lost, reasons = self._losses(job, last), Counter[str]()
        for cause, time in lost.items():
            reasons[cause.reason] += time
        reasons["released_late"] = slots[last].end - job.due - reasons.total()
        reason = max(reasons, key=reasons.__getitem__)
        return max((one for one in lost if one.reason == reason), key=lost.__getitem__, default=Cause(reason))

    def _cause_of_waiting(self, unplanned: list[OperationState]) -> Cause:
        if paused := next((operation for operation in unplanned if operation.paused), None):
            return Cause("paused", paused.held_on)
        if machines := self.shop.layout.durations(first := unplanned[0]):
            own = first.held_on or (first.pin.machine if first.pin else None)
            return Cause("breakdown", own or min(machines, key=machines.__getitem__))
        return Cause("waiting_for_machine")

    def _losses(self, job: JobState, last: OperationState) -> Counter[Cause]:
        slots, lost = self.slots, Counter[Cause]()
        operation: OperationState | None = last
        while operation is not None:
            before = self._last(job.operations[place] for place in operation.after)
            release = max(job.arrival, job.release or 0, operation.release or 0)
            if before is not None and slots[before].end + operation.lag < release:
                before = None
            ready = release if before is None else slots[before].end + operation.lag
            for reason, time in self._delays(operation, ready).items():
                lost[Cause(reason, slots[operation].machine)] += time
            operation = before
        return lost

    def _last(self, operations: Iterable[OperationState]) -> OperationState | None:
        return max(operations, key=lambda operation: self.slots[operation].end, default=None)

    def _idle_time(self, machine: str) -> tuple[Ints, Ints]:
        """When the machine is stopped, and when it is stopped or being set up."""
        if machine not in self._machines:
            stopped = union(self.shop.layout.breaks(machine), self.shop.stops(machine).all)
            setups = self._timetable.times_on(machine)[:, :2]
            setups = merged(map(tuple, setups[setups[:, 0] < setups[:, 1]].tolist()))
            self._machines[machine] = stopped, union(stopped, setups)
        return self._machines[machine]

    def _delays(self, operation: OperationState, ready: int) -> dict[str, int]:
        """What, other than its own work, filled the time from `ready` to the operation's end."""
        shop, slot = self.shop, self.slots[operation]
        stops, with_setups = self._idle_time(slot.machine)
        if operation.archived:
            with_setups = union(with_setups, merged([(slot.setup_start, slot.start)]))
        closed, stopped, unavailable = (
            overlap(spans, ready, slot.end)
            for spans in (shop.layout.breaks(slot.machine), stops, with_setups)
        )
        waiting = max(0, slot.end - ready - unavailable - duration_on(shop, operation, slot.machine))
        redone = min(waiting, operation.lost)
        return {
            "breakdown": stopped - closed + redone,
            "closed_shift": closed,
            "setup": unavailable - stopped,
            "waiting_for_machine": waiting - redone,
        }
