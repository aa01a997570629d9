"""The rule that a job waits for the jobs that it is `after`."""

from collections.abc import Iterable, Iterator

from ...schemas.errors import quote
from ...schemas.limits import DEFAULT_LIMITS
from ...schemas.values import span_micros
from .audit import Audit, seconds
from .facts import Job, Step
from .schedule import Placement
from .verdict import Violation


def link(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A job's first steps start `min_lag` or more after all work of the jobs that it waits for."""
    step, since = work.step, min(work.start, audit.now)
    first, *others = step.job.links.during(since, audit.now)
    if not first or work.implied or step in audit.progress or audit.is_heard_of(step):
        return
    if any(definition.predecessors for definition in audit.definitions(work)):
        return
    for name in (name for name in first if all(name in other for other in others)):
        job = audit.facts.jobs.get(name)
        if job is None or job.arrival > audit.now:
            yield Violation("link", f"{step} is scheduled, but job {quote(name)} has not arrived")
        elif "cancelled" not in job.state.during(since, audit.now):
            yield from _wait_for(audit, work, job)


def _wait_for(audit: Audit, work: Placement, job: Job) -> Iterator[Violation]:
    lag = min(span_micros(definition.operation.min_lag) for definition in audit.definitions(work))
    for before in (*job.steps, *job.left_out):
        earlier = audit.schedule.placements.get(before)
        if earlier is None and _is_awaited(audit, before, work):
            yield Violation("link", f"{work.step} is scheduled, but {before}, which it waits for, is not")
        elif earlier and earlier.end + lag > work.start and not audit.had_begun(work, earlier):
            gap = f"less than {seconds(lag)} after" if earlier.end <= work.start else "before"
            yield Violation(
                "link",
                f"{work.step} starts at {audit.when(work.start)}, "
                f"{gap} {before} ends at {audit.when(earlier.end)}",
            )


def _is_awaited(audit: Audit, before: Step, work: Placement) -> bool:
    """Whether an unscheduled step was to be done, and did not become so only when the work had begun."""
    since = min(work.start, audit.now)
    if not all(before.listed.during(since, audit.now)) or (before.is_added and before.arrival >= since):
        return False
    return not audit.may_have_begun(work) or audit.revoked.get(before, since - 1) < work.start


def waiting_steps(audit: Audit, steps: Iterable[Step]) -> Iterator[Step]:
    """Those of the jobs that have ever waited for the steps' jobs."""
    for name in dict.fromkeys(step.job.id for step in steps):
        for job in audit.facts.waiting.get(name, ()):
            yield from job.steps


def may_wait_for_job(audit: Audit, job: Job) -> bool:
    """Whether a job that this one waits for is unknown, forgotten, on hold or not wholly scheduled."""
    jobs, placed = audit.facts.jobs, audit.schedule.placements
    return any(
        (other := jobs.get(name)) is None
        or len(jobs) > DEFAULT_LIMITS.recent_ids
        or other.state.latest == "paused"
        or (other.state.latest == "open" and not all(step in placed for step in other.steps))
        for name in job.links.latest
    )


RULES = (link,)
