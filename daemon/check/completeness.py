"""Work that a schedule should have and lacks."""

from collections.abc import Callable, Collection, Iterator

from .audit import Audit
from .deadlock import Held, is_deadlock
from .facts import Step
from .timeline import FOREVER
from .verdict import Violation


def missing_work(audit: Audit) -> Iterator[Violation]:
    """The first unscheduled operations of each job, unless they have no machine to wait for."""
    placed = audit.schedule.placements
    for step in audit.facts.steps.values():
        if step in placed or step.job.cancelled < FOREVER:
            continue
        if all(before in placed for before in step.predecessors) and _machines(audit, step):
            yield Violation("missing", f"{step} is not scheduled, though it could be")


def missing_jobs(audit: Audit, possible_machines: Callable[[Step], set[str]]) -> Iterator[Violation]:
    """The same for a blocking shop, where a job that cannot finish waits whole, and keeps its machine."""
    placed = audit.schedule.placements
    open_jobs = (job for job in audit.facts.jobs.values() if job.cancelled == FOREVER)
    rests = ([step for step in job.route or job.steps if step not in placed] for job in open_jobs)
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
    options = layout.options(step.operation)
    bound_to = [
        held.machine for held in (step.pin.latest, step.earlier_pin, audit.remainders.get(step)) if held
    ]
    if step.reports and layout.resumes:
        # Work that was started waits for its machine, which is any where the report names none.
        bound_to += [step.reports[-1].machine] if step.reports[-1].machine else list(options)
    if bound_to:
        options = {machine: options.get(machine, 1) for machine in bound_to}
    usable = {one for one, span in options.items() if one not in taken and _can_run(audit, step, one, span)}
    return set() if bound_to and len(usable) < len(options) else usable


def _can_run(audit: Audit, step: Step, machine: str, duration: float) -> bool:
    layout = audit.facts.layouts.latest
    for downtime in audit.facts.downtimes[machine].all:
        if FOREVER in (downtime.until.versions if downtime.doubtful else [downtime.until.latest]):
            return False
    durations = [duration, *(estimate.seconds or 0 for estimate in step.estimates)]
    length = layout.tick if step.operation.pausable else layout.length(max(durations))
    return layout.has(machine) and layout.hours(machine).has_room(length, step.job.arrival)
