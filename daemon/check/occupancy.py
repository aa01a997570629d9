"""Rules of a blocking shop: a machine holds one job at a time, and jobs do not swap unless they may."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from operator import attrgetter
from typing import NamedTuple

from ...schemas.errors import quote
from .audit import Audit
from .facts import Step, needs_buffers
from .schedule import Placement
from .verdict import Violation


class Stay(NamedTuple):
    """A job on a machine. It comes with the start of `step`, and goes with that of `mover` if it has one."""

    since: int
    until: int
    machine: str
    step: Step
    mover: Step | None
    free: bool = False
    """The floor has had a say in when it came."""


def stay_of(audit: Audit, work: Placement, until: int) -> Stay:
    """The stay for one operation. It takes in the setup, which needs the machine empty of other jobs."""
    following, free = audit.following(work.step), audit.is_free(work)
    mover = following.step if following and following.start == until else None
    return Stay(work.start if free else work.begin, until, work.machine, work.step, mover, free)


def joined(stays: Iterable[Stay]) -> list[Stay]:
    """One job's stays in order, with those in a row on one machine as one."""
    whole: list[Stay] = []
    for stay in stays:
        if whole and whole[-1].machine == stay.machine and whole[-1].mover is stay.step:
            whole[-1] = whole[-1]._replace(until=stay.until, mover=stay.mover)
        else:
            whole.append(stay)
    return whole


def crowding(audit: Audit, stays: Iterable[Stay]) -> Iterator[Violation]:
    """No job comes to a machine that another has not left, not even for no time."""
    last: dict[str, Stay] = {}
    for stay in sorted(stays, key=attrgetter("since", "until")):
        holder = last.get(stay.machine)
        if holder and stay.since < holder.until and holder.step.job is not stay.step.job:
            yield Violation(
                "occupied",
                f"{stay.step} takes machine {quote(stay.machine)} at {audit.when(stay.since)}, "
                f"but job {quote(holder.step.job.id)} holds it until {audit.when(holder.until)}",
            )
        if holder is None or holder.until <= stay.until:
            last[stay.machine] = stay


def swapping(audit: Audit, stays: list[Stay]) -> Iterator[Violation]:
    """The moves of one instant can be made one after another, each to an empty machine."""
    ending: dict[tuple[str, int], list[Stay]] = defaultdict(list)
    for stay in stays:
        ending[stay.machine, stay.until].append(stay)
    waits: TopologicalSorter[Step] = TopologicalSorter()
    for stay in stays:
        if stay.mover and stay.since == stay.until:
            waits.add(stay.mover, stay.step)
        for ahead in () if stay.free else ending[stay.machine, stay.since]:
            if ahead.since < stay.until and ahead.step.job is not stay.step.job:
                waits.add(stay.step, ahead.mover or ahead.step)
    try:
        waits.prepare()
    except CycleError as error:
        ring: list[Step] = error.args[1]
        jobs = ", ".join(sorted({quote(step.job.id) for step in ring}))
        time = audit.when(audit.schedule.placements[ring[0]].start)
        yield Violation("swap", f"jobs {jobs} swap machines at {time}")


def wrong_leave(audit: Audit, step: Step, stated: int, due: int) -> Violation:
    return Violation("leave", f"{step} has its leave at {audit.when(stated)}, not at {audit.when(due)}")


def blocked_plan(audit: Audit, leaves: dict[Step, int]) -> Iterator[Violation]:
    """The rules for a static plan. It need not state `leaves`, since they follow from the starts."""
    stays: list[Stay] = []
    for job in audit.facts.jobs.values():
        if not audit.route(job):
            yield Violation("buffers", f"job {quote(job.id)} is not one chain, so it cannot block")
        if job.holds or any(step.operation.setup for step in job.steps):
            yield Violation("buffers", f"job {quote(job.id)} has a hold or its own setup, so it cannot block")
        elif job.links.latest or any(needs_buffers(step.operation) for step in job.steps):
            what = "links, needs, materials or transfer batches"
            yield Violation("buffers", f"job {quote(job.id)} has {what}, so it cannot block")
        own = []
        for work in filter(None, map(audit.schedule.placements.get, audit.route(job))):
            following = audit.following(work.step)
            until = max(work.end, following.start) if following else work.end
            if leaves.get(work.step, until) != until:
                yield wrong_leave(audit, work.step, leaves[work.step], until)
            own.append(stay_of(audit, work, until))
        stays += joined(own)
    yield from crowding(audit, stays)
    if not audit.facts.layouts.latest.swaps:
        yield from swapping(audit, stays)
