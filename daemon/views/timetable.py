"""The committed work and the draft as one schedule. Reading a part of it costs little in a large shop."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from ...policies.problem import AMOUNT, IN_SETUP, NONE, Ints, Mask, offsets, side_of
from ...policies.problem_builder import table
from ...schemas.checkpoint import JobState, OperationState, Slot
from ..planning.obstacles import obstacle_of
from ..planning.planner import Planner
from ..shop.shop import slot_of

Slots = dict[OperationState, Slot]


def resources_of(slot: Slot) -> dict[str, dict[str, int]]:
    """An entry's fields for what the slot holds."""
    fields = (
        {"resources": slot.resources(), "setup_resources": slot.resources(in_setup=True)} if slot.uses else {}
    )
    return {name: amounts for name, amounts in fields.items() if amounts}


class Timetable:
    """As the last cycle left the shop."""

    def __init__(self, planner: Planner) -> None:
        self.shop, self._planned = planner.shop, planner.drafted()
        self.obstacle = partial(obstacle_of, planner.shop, planner.draft)

    def _drafted(self, chosen: Mask) -> Slots:
        assert self._planned is not None
        return dict(self._planned.slots(chosen & self._reachable))

    @cached_property
    def _reachable(self) -> Mask:
        assert self._planned is not None
        return self._planned.reachable()

    @cached_property
    def _drafted_times(self) -> Ints:
        """By operation, its setup's start, its start and its end."""
        assert self._planned is not None
        plan, now, tick = self._planned.plan, self._planned.now, self._planned.tick
        return now + tick * np.column_stack((plan.setup_start, plan.start, plan.end))

    @cached_property
    def _drafted_machines(self) -> Ints:
        """By operation, its machine's number in the shop; NONE where it waits for ever."""
        assert self._planned is not None
        return np.where(self._reachable, self._planned.real[self._planned.plan.machine], NONE)

    def _drafted_on(self, machine: str) -> Mask:
        planned = self._planned
        assert planned is not None
        number = planned.machines.index(machine) + 1 if machine in planned.machines else NONE - 1
        chosen: Mask = self._drafted_machines == number
        return chosen

    def of_jobs(self, jobs: Iterable[JobState]) -> Slots:
        """The committed slots of these jobs, and then the draft's, in its order."""
        return self.of_operations([operation for job in jobs for operation in job.operations])

    def of_operations(self, operations: Collection[OperationState]) -> Slots:
        """Likewise."""
        slots = {operation: operation.slot for operation in operations if operation.slot is not None}
        if self._planned is not None and len(slots) < len(operations):
            serials = [operation.serial for operation in operations if operation.slot is None]
            slots |= self._drafted(np.isin(self._planned.serials, serials))
        return slots

    def draft(self) -> Iterator[tuple[OperationState, Slot]]:
        """All of it, in its order."""
        return iter(()) if self._planned is None else self._planned.slots(self._reachable)

    def next_on(self, machine: str, count: int) -> Slots:
        """The machine's next unfinished operations, in order."""
        shop = self.shop
        slots = {one: slot_of(one) for one in shop.lines.get(machine, ()) if not shop.is_finished(one)}
        if self._planned is not None:
            chosen = self._drafted_on(machine)
            rows = np.flatnonzero(chosen)
            chosen[rows[np.argsort(self._planned.plan.start[rows], kind="stable")[count:]]] = False
            slots |= self._drafted(chosen)
        return dict(sorted(slots.items(), key=lambda item: (item[1].start, item[1].end))[:count])

    def times_on(self, machine: str) -> Ints:
        """Rows of setup start, start and end: the machine's line, and its part of the draft."""
        times, planned = (
            table([slot_of(one)[1:4] for one in self.shop.lines.get(machine, ())], 3),
            self._planned,
        )
        if planned is None:
            return times
        return np.concatenate((times, self._drafted_times.compress(self._drafted_on(machine), axis=0)))

    def uses(self, resource: str) -> Ints:
        """Rows of start, end, amount and whether it is for a setup: in the lines, and in the draft."""
        committed, planned = table(self._committed_uses.get(resource, []), 4), self._planned
        if planned is None or not planned.plan.resource.size or resource not in planned.resources:
            return committed
        plan, number = planned.plan, planned.resources.index(resource)
        holder, need = np.nonzero((plan.resource == number) & self._reachable[:, None])
        amount, in_setup = side_of(planned.problem).resources.needs[holder, need][:, [AMOUNT, IN_SETUP]].T
        times = self._drafted_times[holder]
        times = np.where(in_setup[:, None], times[:, :2], times[:, 1:])
        return np.concatenate((committed, np.column_stack((times, amount, in_setup))))

    @cached_property
    def _committed_uses(self) -> dict[str, list[int]]:
        rows = defaultdict[str, list[int]](list)
        for slot in (slot_of(one) for line in self.shop.lines.values() for one in line):
            for resource, amount, in_setup in slot.uses:
                rows[resource] += *(slot[1:3] if in_setup else slot[2:4]), amount, in_setup
        return rows

    def job_ends(self) -> dict[str, int | None]:
        """When each of the shop's jobs ends; None where some of its work has no slot."""
        drafted, ends = self._drafted_ends(), dict[str, int | None]()
        for name, job in self.shop.jobs.items():
            count, end = drafted[name]
            for operation in job.operations if count < len(job.operations) else ():
                if operation.slot is not None:
                    count, end = count + 1, max(end, operation.slot.end)
            ends[name] = end if count == len(job.operations) else None
        return ends

    def _drafted_ends(self) -> dict[str, tuple[int, int]]:
        """By job, how many operations the draft has, and when the last one ends."""
        found, planned = defaultdict[str, tuple[int, int]](lambda: (0, 0)), self._planned
        if planned is not None:
            firsts = offsets(np.array([len(job.operations) for job in planned.jobs]))
            owner = np.searchsorted(firsts, planned.rows[self._reachable], side="right") - 1
            counts, ends = (
                np.bincount(owner, minlength=len(planned.jobs)),
                np.zeros(len(planned.jobs), np.int64),
            )
            np.maximum.at(ends, owner, planned.now + planned.tick * planned.plan.end[self._reachable])
            names = (job.operations[0].job for job in planned.jobs)
            found.update(zip(names, zip(counts.tolist(), ends.tolist(), strict=True), strict=True))
        return found
