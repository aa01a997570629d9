"""The terms of the objective, measured on a schedule."""

from ...schemas.values import SECOND
from .audit import Audit
from .facts import Job
from .schedule import Placement
from .sequence import setup_time

TERMS = (
    "makespan",
    "weighted_tardiness",
    "weighted_completion",
    "flow_time",
    "start_delay",
    "end_delay",
    "setup_time",
)


def measure(audit: Audit) -> dict[str, float]:
    """The terms in seconds. Those that sum over jobs leave out the cancelled and the incomplete."""
    origin, placed = audit.facts.origin, audit.schedule.placements
    totals = dict.fromkeys(TERMS, 0.0)
    totals["makespan"] = max((work.end for work in placed.values()), default=origin) - origin
    for work in placed.values():
        totals["start_delay"] += max(0, work.start - _release(audit, work))
        totals["end_delay"] += _lateness(work.end, work.step.definition.due)
        totals["setup_time"] += _setup_time(audit, work)
    for job in audit.facts.jobs.values():
        if job.state.latest != "cancelled" and all(step in placed for step in job.steps):
            end = max(placed[step].end for step in job.steps)
            totals["weighted_tardiness"] += _weighted(job, "tardiness_weight", _lateness(end, job.due))
            totals["weighted_completion"] += _weighted(job, "completion_weight", end - origin)
            totals["flow_time"] += max(0, end - _job_release(audit, job))
    return {term: total / SECOND for term, total in totals.items()}


def _weighted(job: Job, name: str, micros: int) -> float:
    """The exponent applies to seconds."""
    weight, exponent = job.own_costs[name], job.own_costs["exponent"]
    growth = 1.0 if exponent is None or micros <= 0 else float((micros / SECOND) ** (exponent - 1))
    return (job.weight if weight is None else weight) * micros * growth


def _lateness(end: int, due: int | None) -> int:
    return 0 if due is None else max(0, end - due)


def _job_release(audit: Audit, job: Job) -> int:
    return max(job.release.latest, audit.facts.origin)


def _release(audit: Audit, work: Placement) -> int:
    release = _job_release(audit, work.step.job)
    own = work.step.definition.release
    return release if own is None else max(release, own)


def _setup_time(audit: Audit, work: Placement) -> int:
    layout = audit.facts.layouts.during(work.begin + 1, work.begin, work.step.job.layout_number)[0]
    return setup_time(audit, work, layout)
