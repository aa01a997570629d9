"""A shop's state, and the few ways in which it changes."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...policies.problem import Ints
from ...schemas.checkpoint import (
    FOREVER,
    Configuration,
    Header,
    HeldEvent,
    JobState,
    MachineState,
    MaterialState,
    OperationState,
    PolicyState,
    ResourceState,
    Slot,
    Stranded,
)
from ...schemas.limits import DEFAULT_LIMITS, Limits
from ...schemas.policy import Policy
from .bounded_memory import FinishedJobs, RecentIds
from .layout import Downtime, Layout
from .names import Spellings, folded
from .setups import UNUSED
from .warnings import Warnings


@dataclass(frozen=True)
class Defaults:
    """What a daemon gives to each of its shops."""

    policy: Policy = field(default_factory=Policy)
    limits: Limits = DEFAULT_LIMITS
    models: Path | None = None


class Change(NamedTuple):
    """How an operation stood in the last segment, and why that no longer holds."""

    published: Slot | None
    rank: int
    reason: str
    interrupted: bool
    """It had begun and was stopped, so that it is revoked whatever comes of it."""
    restated: bool = False
    """Its `leave` has changed."""
    urgent: bool = False
    """The reason is told even with a first commitment."""


_KINDS = {JobState: "job", MachineState: "machine", ResourceState: "resource", MaterialState: "material"}
Placed = Callable[[OperationState], bool]
"""Tells the work that is settled from that which is to be planned."""


def is_committed(operation: OperationState) -> bool:
    """Whether the operation has a slot."""
    return operation.slot is not None


def is_active(job: JobState) -> bool:
    """Whether the job's open work is to be planned."""
    return not (job.cancelled or job.on_hold)


def is_exclusive(job: JobState) -> bool:
    """Whether only one of the job's operations may run at a time."""
    return not (job.parallel or any(one.transfer_batch for one in job.operations))


def line_order(operation: OperationState) -> tuple[int, int, int]:
    """Orders committed operations so that each comes behind those that it waits for."""
    assert operation.slot is not None
    return operation.slot.start, operation.slot.end, operation.rank


def slot_of(operation: OperationState) -> Slot:
    """The slot of an operation that is known to be committed."""
    assert operation.slot is not None
    return operation.slot


class Shop:
    """Everything known about one shop.

    `lines` hold each machine's committed work and recent history in order. Whoever changes a job or a
    machine calls `touch`, so that the draft and the checkpoint follow.
    """

    def __init__(self, name: str, defaults: Defaults) -> None:
        self.name, self.defaults, self.limits = name, defaults, defaults.limits
        self.header = Header()
        self.layout = Layout(Configuration())
        self.policy = defaults.policy
        self.policy_state = PolicyState(1, self.policy.model_dump(), {})
        self.past_policies: dict[int, PolicyState] = {}
        self.shadow: PolicyState | None = None
        self.jobs: dict[str, JobState] = {}
        self.machines: dict[str, MachineState] = {}
        self.resources: dict[str, ResourceState] = {}
        self.materials: dict[str, MaterialState] = {}
        self.held: list[HeldEvent] = []
        self.event_ids = RecentIds(self.limits.recent_ids)
        self.past_jobs = RecentIds(self.limits.recent_ids)
        self.finished = FinishedJobs(self.limits.finished_jobs)
        self.spellings = Spellings()
        self.draft_pages: dict[str, bytes] = {}

        self.warnings = Warnings()
        self.job_like: dict[str, str] = {}
        """The jobs' ids by their `folded` form."""
        self.followers: dict[str, set[str]] = defaultdict(set)
        """By a job's id, those that name it in their `after`."""
        self.lines: dict[str, list[OperationState]] = defaultdict(list)
        self.open_operations = 0
        self.changes: dict[OperationState, Change] = {}
        self.undrafted: set[str] = set()
        self.ending: set[str] = set()
        self.unsaved: set[tuple[str, str]] = {("policy", "")}
        self._downtime: dict[str, Downtime] = {}

    @property
    def clock(self) -> int:
        """The present, exactly."""
        return self.header.clock or 0

    @property
    def now(self) -> int:
        """The earliest tick at which new work can start."""
        return self.layout.up(self.clock)

    def set_clock(self, time: int) -> None:
        """Move the clock, which never runs backwards."""
        if self.header.clock is None:
            self.header.clock = self.header.opened = time
        self.header.clock = max(self.header.clock, time)

    def touch(self, part: JobState | MachineState | ResourceState | MaterialState) -> None:
        """Note that a part of the shop has changed, come or gone."""
        if isinstance(part, JobState):
            self.undrafted.add(part.id)
        self.unsaved.add((_KINDS[type(part)], part.id))

    def add_job(self, job: JobState) -> None:
        """Put the job last, under new serials, so that jobs and operations stay in the order of theirs.

        All that wait for it follow it there.
        """
        behind = {job.id: job}
        for name in (reached := [job.id]) if job.id in self.followers else ():
            new = {one.id: one for one in self.followers_of(name) if one.id not in behind}
            behind |= new
            reached += new
        for one in (job, *sorted(list(behind.values())[1:], key=lambda one: one.operations[0].serial)):
            self._put_last(one)

    def followers_of(self, name: str) -> list[JobState]:
        """The jobs that wait for that one, and are not cancelled."""
        jobs = (self.jobs.get(follower) for follower in sorted(self.followers.get(name, ())))
        return [job for job in jobs if job and not job.cancelled and name in (job.after or ())]

    def _put_last(self, job: JobState) -> None:
        for operation in job.operations:
            operation.serial = self.header.serials = self.header.serials + 1
        self.jobs.pop(job.id, None)
        self.jobs[job.id], self.job_like[folded(job.id)] = job, job.id
        self.touch(job)

    def machine(self, name: str) -> MachineState:
        """The machine's state, made on first use."""
        if name not in self.machines:
            self.machines[name] = MachineState(name, place=len(self.machines) + 1)
            self.touch(self.machines[name])
        return self.machines[name]

    def configure(self, layout: Layout) -> None:
        """Replace the layout."""
        self.layout = layout
        self._downtime.clear()
        self.undrafted.update(self.jobs)
        self.unsaved.add(("config", ""))

    def stops(self, machine: str) -> Downtime:
        """The machine's stops. Whoever changes them gives the machine a new list."""
        known, state = self._downtime.get(machine), self.machines[machine]
        if known is None or known.stops is not state.downtime:
            known = self._downtime[machine] = Downtime(self.layout, state)
        return known

    def downtime(self, machine: str) -> Ints:
        """The time that no work on the machine may be planned across."""
        return self.stops(machine).breakdowns

    def breaks(self, machine: str) -> Ints:
        """The time over which work on the machine pauses."""
        return self.stops(machine).breaks()

    def down_for_good(self, machine: str) -> int:
        """When the machine's stop with no end begins; FOREVER where it has none."""
        stops = self.stops(machine).all
        return int(stops[-1, 0]) if len(stops) and stops[-1, 1] == FOREVER else FOREVER

    def is_out(self, machine: str) -> bool:
        """Whether the machine is removed, or down with no end in sight."""
        return not self.layout.has(machine) or self.down_for_good(machine) <= self.now

    def takes_machine(self, slot: Slot) -> bool:
        """Whether other work on the machine must keep clear of the slot."""
        return (
            slot.start < slot.end and slot.machine not in self.layout.capacities
        ) or self.layout.is_blocking

    def owed(self, operation: OperationState) -> dict[str, int]:
        """What committed work consumes that is still in the stock: all but what a later count allows for."""
        if operation.supplied or not operation.consumes:
            return {}
        began = slot_of(operation).start if self.has_begun(operation) else FOREVER
        return {
            name: amount
            for name, amount in operation.consumes.items()
            if name not in self.materials or began >= self.materials[name].counted_at
        }

    def supply(self, operation: OperationState) -> None:
        """Take the material of work that has begun from the stock, before that work leaves its line."""
        if operation.consumes:
            for name, amount in self.owed(operation).items():
                self.materials.setdefault(name, MaterialState(name)).stock -= amount
                self.touch(self.materials[name])
            operation.supplied = True

    def confirm_begun(self, job: JobState) -> None:
        """Take what is assumed of the job so far for a fact, which no change to its order can disprove."""
        for operation in filter(self.has_begun, job.operations):
            operation.started, operation.completed = True, self.is_finished(operation)
        self.touch(job)

    def has_begun(self, operation: OperationState) -> bool:
        """Whether the operation is running or finished, by report or by assumption.

        In a blocking shop the moves of one instant depend on each other, so all begin when it is over.
        """
        slot = operation.slot
        assumed = (
            slot is not None
            and not self.layout.reported
            and (slot.start < self.clock or (slot.end <= self.clock and not self.layout.is_blocking))
        )
        return operation.started or assumed

    def is_finished(self, operation: OperationState) -> bool:
        """Whether the operation is finished, by report or by assumption."""
        slot = operation.slot
        return operation.completed or (
            slot is not None
            and not self.layout.reported
            and slot.end <= self.clock
            and (slot.start < self.clock or not self.layout.is_blocking)
        )

    def family_after(self, machine: str, operations: list[OperationState]) -> int:
        """The family that the machine is left with after some of its line."""
        for operation in reversed(operations):
            if self.sets_family(slot_of(operation)):
                return self.layout.setups.family(operation.family)
        state = self.machines[machine]
        return self.layout.setups.family(state.family) if state.used else UNUSED

    def sets_family(self, slot: Slot) -> bool:
        """Whether work in the slot takes time, and no work that has left the line came after it."""
        return self.machines[slot.machine].family_since <= slot.start < slot.end

    def leave_family(self, operation: OperationState) -> None:
        """Keep the machine set up for an operation that is about to leave its line."""
        slot = slot_of(operation)
        if self.sets_family(slot):
            machine = self.machines[slot.machine]
            machine.family, machine.used, machine.family_since = operation.family, True, slot.start
            self.touch(machine)

    def neighbour(self, operation: OperationState, step: int) -> OperationState | None:
        """In a chain, the operation so many steps further on."""
        operations = self.jobs[operation.job].operations
        place = operation.serial - operations[0].serial + step
        return operations[place] if 0 <= place < len(operations) else None

    def predecessors(self, operation: OperationState) -> list[OperationState]:
        """What the operation waits for: its predecessors, and any open work that they have overtaken."""
        operations = self.jobs[operation.job].operations
        direct = [operations[place] for place in operation.after]
        if len(direct) < 2 and not (direct and direct[0].started):
            return direct
        passed = [before for before in direct if before.started]
        seen = set(direct)
        for later in passed:
            for before in (operations[place] for place in later.after if operations[place] not in seen):
                seen.add(before)
                passed += [before] * before.started
                feeds = (
                    before.transfer_batch and self.has_begun(before) and not later.completed
                )  # Its end is in `later`'s.
                direct += [before] * (not (before.completed or feeds))
        return direct

    def descendants(self, operation: OperationState) -> Iterator[OperationState]:
        """All that must come after the operation in its job."""
        reached: set[int] = set()
        for place, other in enumerate(self.jobs[operation.job].operations):
            if other is operation or not reached.isdisjoint(other.after):
                reached.add(place)
                if other is not operation:
                    yield other

    def ancestors(self, operation: OperationState) -> list[OperationState]:
        """All that must come before the operation in its job, the earliest first."""
        operations, reached = self.jobs[operation.job].operations, set(operation.after)
        for place in range(max(reached, default=-1), -1, -1):
            if place in reached:
                reached.update(operations[place].after)
        return [operations[place] for place in sorted(reached)]

    def commit(self, operation: OperationState, slot: Slot, reason: str = "") -> None:
        """Give the operation a slot, for the next segment to publish. Its line may need `sort_lines`."""
        if slot == operation.slot:
            return
        self._note(operation, reason, interrupted=False)
        if operation.slot is None or operation.slot.machine != slot.machine:
            self._leave_line(operation)
            self.lines[slot.machine].append(operation)
            operation.rank = self.header.ranks = self.header.ranks + 1
        if operation.slot is None or (operation.slot.machine, operation.slot.start) != (
            slot.machine,
            slot.start,
        ):
            operation.left = operation.turn = None
        operation.slot = slot

    def restate(self, operation: OperationState, leave: int | None, reason: str) -> None:
        """Give the operation a `leave`, for the next segment to publish."""
        if leave != operation.leave:
            self._note(operation, reason, interrupted=False)
            self.changes[operation] = self.changes[operation]._replace(restated=True)
            operation.leave = leave

    def announce(self, operation: OperationState, reason: str) -> None:
        """Have the next segment tell of the operation, with this reason before any other."""
        self._note(operation, reason, interrupted=False)
        self.changes[operation] = self.changes[operation]._replace(reason=reason, restated=True, urgent=True)

    def revoke(self, operation: OperationState, reason: str, *, interrupted: bool = False) -> None:
        """Take the operation's slot away, for the draft to plan it anew."""
        if operation.slot is not None:
            self._note(operation, reason, interrupted=interrupted)
            self._leave_line(operation)
            operation.turn = operation.last_turn() if self.layout.is_blocking else None
        operation.slot = operation.left = None
        self.forget_progress(operation)

    def revoke_unbegun(self, reason: str) -> bool:
        """Revoke all work that has not begun; return whether there was any."""
        work = [one for line in self.lines.values() for one in line if not self.has_begun(one)]
        for operation in work:
            self.revoke(operation, reason)
        return bool(work)

    def forget_progress(self, operation: OperationState) -> None:
        """Take the operation's run to start from nothing, or from where a breakdown left it."""
        operation.progress_at, operation.overtime = None, 0
        if operation.held_on is None:
            operation.progress = 0
        self.touch(self.jobs[operation.job])

    def discard(self, operation: OperationState, reason: str) -> None:
        """Take the operation's slot away, and with it all that was known of its run."""
        operation.held_on = None
        if self.has_begun(operation):
            operation.run_start = slot_of(operation).start
            self.supply(operation)
            if self.layout.is_blocking:
                self._strand(operation)
        self.revoke(operation, reason, interrupted=self.has_begun(operation))
        operation.started = operation.completed = operation.implied = False
        self.touch(self.jobs[operation.job])

    def sort_lines(self) -> None:
        """Put the lines that changed in order again."""
        for machine in {operation.slot.machine for operation in self.changes if operation.slot}:
            self.lines[machine].sort(key=line_order)

    def _strand(self, operation: OperationState) -> None:
        """The job has come to the operation's machine, and stays there without a slot."""
        slot, before = slot_of(operation), self.neighbour(operation, -1)
        if before is not None:
            before.left = min(before.left or FOREVER, slot.start)
        for machine in self.machines.values():
            if machine.id == slot.machine:
                machine.stranded = Stranded(operation.job, operation.serial, slot.start)
                self.touch(machine)
            elif machine.stranded and machine.stranded.serial == operation.serial:
                machine.stranded = None
                self.touch(machine)

    def _leave_line(self, operation: OperationState) -> None:
        if operation.slot is not None:
            self.lines[operation.slot.machine].remove(operation)

    def _note(self, operation: OperationState, reason: str, *, interrupted: bool) -> None:
        earlier = self.changes.get(operation) or Change(operation.slot, operation.rank, reason, False)
        self.changes[operation] = earlier._replace(
            reason=reason if interrupted else earlier.reason or reason,
            interrupted=earlier.interrupted or interrupted,
        )
        self.touch(self.jobs[operation.job])
