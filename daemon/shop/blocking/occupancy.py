"""Where the jobs of a blocking shop are: each on the machine of one operation, until its next one starts.

There are two exceptions. A job whose work was interrupted is `stranded` on that machine. And one that has
`left` its machine with nowhere to go is set aside: it holds none, and comes back like a new job.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ....schemas.checkpoint import FOREVER, JobState, OperationState
from ..shop import Placed, Shop, is_committed, slot_of


class Stay(NamedTuple):
    """A job on a machine from `start`, for `work` that lasts until `end`, or stranded and so for none."""

    job: str
    machine: str
    start: int
    end: int
    work: OperationState | None
    mover: OperationState | None
    """The operation whose start takes the job away; None after its last."""

    def leave(self, placed: Placed = is_committed) -> int:
        """When it ends, going by the work that is `placed`; FOREVER where none of it takes the job away."""
        if self.mover is None:
            return self.end
        left = FOREVER if self.work is None or self.work.left is None else self.work.left
        return max(self.end, min(left, slot_of(self.mover).start if placed(self.mover) else FOREVER))

    def needs_until(self, placed: Placed) -> int:
        """Its `leave`, or without one the end of its work."""
        return leave if (leave := self.leave(placed)) < FOREVER else self.end


def stay_of(shop: Shop, operation: OperationState) -> Stay:
    """The stay of a committed operation."""
    slot = slot_of(operation)
    return Stay(operation.job, slot.machine, slot.start, slot.end, operation, shop.neighbour(operation, 1))


def stranded_on(shop: Shop, machine: str) -> Stay | None:
    """The stay that the last interruption on the machine began, while its operation is open."""
    stranded = shop.machines[machine].stranded
    if stranded is None or (job := shop.jobs.get(stranded.job)) is None or job.cancelled:
        return None
    operation = next((one for one in job.operations if one.serial == stranded.serial), None)
    if operation is None or operation.archived:
        return None
    return Stay(job.id, machine, stranded.since, stranded.since, None, operation)


def stays(shop: Shop, machine: str, placed: Placed) -> Iterator[Stay]:
    """The machine's stranded job, and then those of its line that are `placed`."""
    if stranded := stranded_on(shop, machine):
        yield stranded
    yield from (stay_of(shop, operation) for operation in shop.lines.get(machine, ()) if placed(operation))


def holders(shop: Shop, placed: Placed) -> dict[str, Stay]:
    """By job, the stay that it is in once all `placed` work has started."""
    every = (stay for machine in shop.machines for stay in stays(shop, machine, placed))
    return {stay.job: stay for stay in every if stay.leave(placed) == FOREVER}


def vacated(shop: Shop, machine: str, placed: Placed) -> int:
    """When the machine is empty, but for a job that holds it, once all `placed` work has started."""
    return max((stay.needs_until(placed) for stay in stays(shop, machine, placed)), default=0)


def set_aside(shop: Shop, stay: Stay, time: int) -> None:
    """End the stay at `time`, or with its work, though the job has no next machine."""
    if stay.work is None:
        machine = shop.machines[stay.machine]
        machine.stranded = None
        shop.touch(machine)
    else:
        stay.work.left = time
        shop.touch(shop.jobs[stay.job])


def clear_away(shop: Shop, job: JobState) -> None:
    """Free the machine that a cancelled job is on."""
    for operation in filter(is_committed, job.operations):
        if (stay := stay_of(shop, operation)).leave() == FOREVER:
            set_aside(shop, stay, shop.now)


def gone_since(shop: Shop, operation: OperationState) -> int | None:
    """When the job left the machine of a finished operation; None while it is still there."""
    leave = stay_of(shop, operation).leave(shop.has_begun)
    return leave if leave <= shop.clock else None


def restate_leaves(shop: Shop, estimate: Callable[[OperationState], int | None]) -> None:
    """Bring each `leave` up to date for the next segment. `estimate` gives the draft's starts.

    An estimate is published anew only with its slot, or once it has passed.
    """
    for operation in (operation for line in shop.lines.values() for operation in line):
        stay, change, told = stay_of(shop, operation), shop.changes.get(operation), operation.leave
        moved = change is not None and change.published != operation.slot
        if (leave := stay.leave()) == FOREVER:
            assert stay.mover is not None
            if told is not None and told >= shop.clock and not moved:
                continue
            leave = estimate(stay.mover) or (stay.end if moved or told is None else told)
        elif told is None and not moved and leave == stay.end and shop.is_finished(operation):
            continue  # It is from before the shop blocked.
        shop.restate(operation, leave, "leave_changed")


def begin_blocking(shop: Shop) -> None:
    """Jobs between two operations are in a buffer, and wait there. Running work holds its machine."""
    for job in shop.jobs.values():
        is_done = all(map(shop.is_finished, job.operations))
        for operation in filter(shop.is_finished, job.operations):
            operation.left = operation.left or slot_of(operation).end
            if is_done:  # It may not be a chain, so no event may open it again.
                operation.started, operation.completed, operation.implied = True, True, False
        shop.touch(job)


def end_blocking(shop: Shop) -> None:
    """Every job leaves its machine as soon as it can, so no `leave` holds that is still ahead."""
    for job in shop.jobs.values():
        for operation in job.operations:
            operation.turn = None
            operation.left = gone_since(shop, operation) if shop.is_finished(operation) else None
            if operation.left is None:
                shop.restate(operation, None, "reconfigured")
        shop.touch(job)
    for machine in shop.machines.values():
        machine.stranded = None
        shop.touch(machine)
