"""Work that a schedule should have and lacks, or has when its shop is gone."""

from collections.abc import Callable, Collection, Iterator

from .audit import Audit
from .deadlock import Held, is_deadlock
from .facts import Step
from .hours import DAY
from .links import may_wait_for_job
from .materials import scarce_materials
from .resources import can_staff
from .timeline import FOREVER
from .verdict import Violation

_LONGEST = 400 * DAY
"""Stands for a duration that is not known. Only a machine that never closes surely has room for it."""


def missing_work(audit: Audit) -> Iterator[Violation]:
    """The first unscheduled operations of each job, unless they lack a machine, a resource or a material."""
    placed, scarce = audit.schedule.placements, scarce_materials(audit)
    for step in audit.facts.steps.values():
        if step in placed or not step.is_wanted or _may_wait(audit, step):
            continue
        if may_wait_for_job(audit, step.job) or not scarce.isdisjoint(step.operation.consumes or ()):
            continue
        if _is_ready(audit, step) and _machines(audit, step):
            yield Violation("missing", f"{step} is not scheduled, though it could be")


def unfinished_work(audit: Audit, removal: int) -> Iterator[Violation]:
    """The work that is still committed, and not finished, when the shop is removed."""
    audit.now = max(audit.now, removal)
    for step, work in audit.schedule.placements.items():
        is_confirmed = all(layout.confirms for layout in audit.layouts(step, work.begin))
        has_ended = audit.may_be_completed(work) if is_confirmed else audit.may_have_begun(work)
        if work.end > audit.ceiling(audit.now) or not has_ended:
            yield Violation("removed", f"{step} stays, though the shop was removed at {audit.when(removal)}")


def _may_wait(audit: Audit, step: Step) -> bool:
    """Whether the step's job is on hold, or the step was paused where work is assumed to begin."""
    last = step.last_word(audit.now)
    pauses = [report for report in step.reports if report.kind == "paused"]
    may_be_paused = last is not None and bool(pauses) and (last.kind == "paused" or last.doubtful)
    return step.job.state.latest != "open" or (may_be_paused and audit.facts.layouts.latest.assumes)


def _is_ready(audit: Audit, step: Step) -> bool:
    """Whether all that comes before the step is scheduled."""
    unvisited, seen = list(step.definition.predecessors), set()
    while unvisited:
        if (before := unvisited.pop()) not in audit.schedule.placements:
            return False
        if step.job.disordered and before not in seen:
            seen.add(before)
            unvisited += before.definition.predecessors
    return True


def missing_jobs(audit: Audit, possible_machines: Callable[[Step], set[str]]) -> Iterator[Violation]:
    """The same for a blocking shop, where a job that cannot finish waits whole, and keeps its machine."""
    placed = audit.schedule.placements
    open_jobs = (job for job in audit.facts.jobs.values() if job.state.latest == "open")
    rests = ([step for step in audit.route(job) or job.steps if step not in placed] for job in open_jobs)
    routes = {rest[0]: rest for rest in rests if rest}
    at, taken = {first: possible_machines(first) for first in routes}, set[str]()
    while parked := _parked(audit, routes, at, taken):
        for first in parked:
            taken |= at[first]
            del routes[first]
    for first in routes:
        yield Violation("missing", f"{first} is not scheduled, though its job could finish")


def _parked(
    audit: Audit, routes: dict[Step, list[Step]], at: dict[Step, set[str]], taken: set[str]
) -> list[Step]:
    """The routes that lack a machine; else, where no way out is sure, the held ones that have lost any."""
    left = {
        first: tuple(frozenset(_machines(audit, step, taken)) for step in route)
        for first, route in routes.items()
    }
    if lacking := [first for first in routes if not all(left[first])]:
        return lacking
    held = [Held(machine, left[first]) for first in routes for machine in at[first]]
    if len({one.machine for one in held}) == len(held) and not is_deadlock(frozenset(held), swaps=False):
        return []
    options = audit.facts.layouts.latest.options
    usual = {first: tuple(set(options(step.operation)) for step in route) for first, route in routes.items()}
    return [first for first in routes if at[first] and left[first] != usual[first]]


def _machines(audit: Audit, step: Step, taken: Collection[str] = ()) -> set[str]:
    """Those that can surely do the step. Where it may be bound to any of several, all of them must."""
    layout = audit.facts.layouts.latest
    options = set(layout.options(step.operation))
    bound_to = {pin.machine for pin in (step.pin.latest, step.earlier_pin) if pin}
    if progress := audit.progress.get(step):
        bound_to |= {progress.machine} if progress.machine else audit.possible_machines(step, -FOREVER)
    if step.reports:
        # Work that was started waits for its machine, which is any where the report names none.
        bound_to |= {step.reports[-1].machine} if step.reports[-1].machine else options
    usable = {one for one in bound_to | options if one not in taken and _can_run(audit, step, one)}
    if not bound_to <= usable:
        return set()
    # Work that has lost its progress is back with its own machines, whichever the floor had chosen.
    is_surely_bound = progress is not None and progress.is_sure
    return (bound_to or usable) if is_surely_bound or usable & options else set()


def _can_run(audit: Audit, step: Step, machine: str) -> bool:
    layout = audit.facts.layouts.latest
    for downtime in audit.facts.downtimes[machine].all:
        if FOREVER in (downtime.until.versions if downtime.doubtful else [downtime.until.latest]):
            return False
    length = layout.tick if step.operation.pausable else step.durations.latest.on(machine)[1]
    since = max(step.job.arrival, audit.since, audit.facts.layouts.clocks[-1])
    room = min(length, _LONGEST)
    is_open = layout.has(machine) and layout.hours(machine).has_room(room, since)
    return is_open and can_staff(audit, step.operation, machine, room, since)
