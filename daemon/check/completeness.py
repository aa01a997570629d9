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
    placed, layout = audit.schedule.placements, audit.facts.layouts.latest
    open_jobs = (job for job in audit.facts.jobs.values() if job.cancelled == FOREVER)
    rests = ([step for step in job.route or job.steps if step not in placed] for job in open_jobs)
    routes = {rest[0]: rest for rest in rests if rest}
    at, taken = {first: possible_machines(first) for first in routes}, set[str]()
    while True:
        left = {
            first: tuple(frozenset(_machines(audit, step, taken)) for step in route)
            for first, route in routes.items()
        }
        waiting = [first for first in routes if not all(left[first])]
        held = [Held(machine, left[first]) for first in routes for machine in at[first]]
        if not waiting and (
            len({one.machine for one in held}) < len(held) or is_deadlock(frozenset(held), False)
        ):
            # The only way out may lead over a machine that is missing.
            usual = {
                first: tuple(set(layout.options(step.operation)) for step in routes[first])
                for first in routes
            }
            waiting = [first for first in routes if at[first] and left[first] != usual[first]]
        if not waiting:
            break
        for first in waiting:
            taken |= at[first]
            del routes[first]
    yield from (
        Violation("missing", f"{first} is not scheduled, though its job could finish") for first in routes
    )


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
