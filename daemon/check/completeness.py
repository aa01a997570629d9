"""Work that a schedule should have and lacks."""

from collections.abc import Iterator

from .audit import Audit
from .facts import Step
from .timeline import FOREVER
from .verdict import Violation


def missing_work(audit: Audit) -> Iterator[Violation]:
    """The first unscheduled operations of each job, unless they have no machine to wait for."""
    placed = audit.schedule.placements
    for step in audit.facts.steps.values():
        if step in placed or step.job.cancelled < FOREVER:
            continue
        if all(before in placed for before in step.predecessors) and _is_plannable(audit, step):
            yield Violation("missing", f"{step} is not scheduled, though it could be")


def _is_plannable(audit: Audit, step: Step) -> bool:
    layout = audit.facts.layouts.latest
    options = layout.options(step.operation)
    bound_to = [
        held.machine for held in (step.pin.latest, step.earlier_pin, audit.remainders.get(step)) if held
    ]
    if step.reports and layout.resumes:
        # Work that was started waits for its machine, which is any where the report names none.
        bound_to += [step.reports[-1].machine] if step.reports[-1].machine else list(options)
    if bound_to:
        return all(_can_run(audit, step, machine, options.get(machine, 1)) for machine in bound_to)
    return any(_can_run(audit, step, machine, duration) for machine, duration in options.items())


def _can_run(audit: Audit, step: Step, machine: str, duration: float) -> bool:
    layout = audit.facts.layouts.latest
    for downtime in audit.facts.downtimes[machine].all:
        if FOREVER in (downtime.until.versions if downtime.doubtful else [downtime.until.latest]):
            return False
    durations = [duration, *(estimate.seconds or 0 for estimate in step.estimates)]
    length = layout.tick if step.operation.pausable else layout.length(max(durations))
    return layout.has(machine) and layout.hours(machine).has_room(length, step.job.arrival)
