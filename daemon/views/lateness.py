"""Why a job is late."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ...schemas.checkpoint import JobState, OperationState, Slot
from ..shop.progress import duration_on
from ..shop.shop import Shop
from ..shop.spans import merged, overlap, union


class Lateness:
    """Splits a job's time, along the chain of operations that ends it, among the reasons for delay."""

    def __init__(self, shop: Shop, slots: Mapping[OperationState, Slot]) -> None:
        self._shop, self._slots = shop, slots
        setups: dict[str, list[tuple[int, int]]] = {name: [] for name in shop.machines}
        for slot in slots.values():
            if slot.setup_start < slot.start:
                setups[slot.machine].append((slot.setup_start, slot.start))
        self._setups = {name: merged(spans) for name, spans in setups.items()}
        self._stopped = {
            name: union(shop.layout.breaks(name), shop.stops(name).all) for name in shop.machines
        }
        self._unavailable = {name: union(self._stopped[name], self._setups[name]) for name in shop.machines}

    def reason(self, job: JobState) -> str:
        """The reason that cost most time. A job that would be late even unhindered was released late."""
        shop, slots = self._shop, self._slots
        if unplanned := [operation for operation in job.operations if operation not in slots]:
            if any(operation.paused for operation in unplanned):
                return "paused"
            return "breakdown" if shop.layout.durations(unplanned[0]) else "waiting_for_machine"
        lost: dict[str, int] = defaultdict(int)
        operation: OperationState | None = self._last(job.operations)
        while operation is not None:
            before = self._last(job.operations[place] for place in operation.after)
            release = max(job.arrival, job.release or 0, operation.release or 0)
            if before is not None and slots[before].end + operation.lag < release:
                before = None
            ready = release if before is None else slots[before].end + operation.lag
            for reason, time in self._delays(operation, ready).items():
                lost[reason] += time
            operation = before
        tardiness = max(slots[one].end for one in job.operations) - (job.due or 0)
        lost["released_late"] = tardiness - sum(lost.values())
        return max(lost, key=lost.__getitem__)

    def _last(self, operations: Iterable[OperationState]) -> OperationState | None:
        return max(operations, key=lambda operation: self._slots[operation].end, default=None)

    def _delays(self, operation: OperationState, ready: int) -> dict[str, int]:
        """What, other than its own work, filled the time from `ready` to the operation's end."""
        shop, slot = self._shop, self._slots[operation]
        closed, stopped, unavailable = (
            overlap(spans, ready, slot.end)
            for spans in (
                shop.layout.breaks(slot.machine),
                self._stopped[slot.machine],
                self._unavailable[slot.machine],
            )
        )
        waiting = max(0, slot.end - ready - unavailable - duration_on(shop, operation, slot.machine))
        redone = min(waiting, operation.lost)
        return {
            "breakdown": stopped - closed + redone,
            "closed_shift": closed,
            "setup": unavailable - stopped,
            "waiting_for_machine": waiting - redone,
        }
