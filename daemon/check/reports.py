"""Rules that hold a placement to what the floor reported."""

from collections.abc import Iterator
from itertools import islice

from ...schemas.errors import quote
from ...schemas.values import SECOND
from .audit import Audit
from .facts import Report, Step
from .resources import can_meet, spell
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation

_OPEN_TO_REPORTS = 3_600 * SECOND
_KEPT_OPERATIONS = 32
"""For how long after its end, and behind how much other work, a report must still correct an operation."""


def report(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The schedule shows what the floor reported, until an event interrupts that work."""
    step = work.step
    last = step.last_report(audit.now)
    if last is None or audit.awaits_answer(step) or (last.doubtful and not audit.is_reported(work)):
        return
    if (work.implied or not audit.is_reported(work)) and _may_be_interrupted(audit, step, last):
        return
    if _may_be_planned_anew(audit, work, last):
        return
    what, time = ("completed", work.end) if last.completed else ("started", work.start)
    if last.doubtful or (not last.confirmed and _may_be_history(audit, work, last)):
        return
    if time > last.by or not _has_its_time(audit, work, last):
        yield Violation(
            "report", f"{step} was reported {what} at {audit.when(last.at)}, but is so at {audit.when(time)}"
        )
    elif _is_elsewhere(work, last) and not _may_meet_downtime(audit, step, last):
        yield Violation(
            "report", f"{step} was reported on machine {quote(last.machine)}, but is on {quote(work.machine)}"
        )
    elif last.resources and work.takes_time and not _holds(audit, work, last.resources):
        yield Violation(
            "report", f"{step} was reported with {spell(last.resources)}, but holds {spell(work.resources)}"
        )


def _holds(audit: Audit, work: Placement, named: dict[str, int]) -> bool:
    """A report that names what the shop does not have leaves open what the work holds."""
    layouts = audit.layouts(work.step, work.start)
    return any(not all(map(one.members, named)) or can_meet(one, named, work.resources) for one in layouts)


def _may_be_planned_anew(audit: Audit, work: Placement, last: Report) -> bool:
    """Work that is started and stopped within one tick may be planned again for that tick."""
    may_be_stopped = last.late or audit.revoked.get(work.step, -FOREVER) >= last.clock
    is_new = not last.completed and work.start == last.by and may_be_stopped
    return is_new and audit.may_be_stopped_at_once(work.step, last, work.told)


def _may_be_history(audit: Audit, work: Placement, last: Report) -> bool:
    behind = islice(audit.schedule.machines[work.machine].behind(work), _KEPT_OPERATIONS)
    is_buried = sum(other.end <= last.by for other in behind) == _KEPT_OPERATIONS
    return work.end + _OPEN_TO_REPORTS <= last.clock or is_buried


def _is_elsewhere(work: Placement, last: Report) -> bool:
    heard = [last] if last.confirmed else work.step.reports
    return last.machine is not None and all(one.machine not in (work.machine, None) for one in heard)


def _has_its_time(audit: Audit, work: Placement, last: Report) -> bool:
    """An end is that of the report. Under `confirmed` a start is that of a start of this run."""
    if last.completed:
        may_yield = not last.confirmed and (
            last.at < work.start == work.end or (work.implied and work.told >= last.clock)
        )
        return work.end == last.at or may_yield or audit.facts.layouts.at(last.clock).blocks
    if not last.confirmed:
        return True
    starts = {one.at for one in work.step.reports if one.kind == "started" and one.clock <= last.clock}
    was_running = not all(layout.confirms for layout in audit.layouts(work.step, work.start))
    return work.start == last.at or (not last.rework and (work.start in starts or was_running))


def _may_be_interrupted(audit: Audit, step: Step, report: Report) -> bool:
    """Work that is stopped before any segment has told of its start is not seen to be revoked."""
    if report.completed:
        return not report.confirmed and audit.revoked.get(step, -FOREVER) >= report.clock
    if audit.revoked.get(step, -FOREVER) >= report.clock or audit.may_be_stopped_at_once(
        step, report, report.clock
    ):
        return True
    return _may_meet_downtime(audit, step, report)


def _may_meet_downtime(audit: Audit, step: Step, report: Report) -> bool:
    """Whether a stop may have revoked the work as soon as it was started."""
    if report.completed:
        return False
    layouts = audit.layouts(step, report.clock)
    names = [report.machine] if report.machine else audit.possible_machines(step, report.clock)
    downtimes = (
        down for name in names for down in audit.facts.downtimes[name].all if down.known <= audit.now
    )
    ends = [
        end for down in downtimes for end in down.until.during(report.clock, audit.now) if end > report.time
    ]
    return FOREVER in ends or (bool(ends) and not all(layout.resumes for layout in layouts))


def pause(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Paused work does not run on. Where work is assumed to begin, it is not even planned."""
    step = work.step
    last = step.last_word(audit.now)
    if last is None or last.kind != "paused" or last.doubtful or audit.awaits_answer(step):
        return
    if work.implied or step.may_have_been_dropped(last.clock, audit.now):
        return
    start = step.last_report(audit.now)
    if step.estimated_between(last.clock, audit.now) and work.start < last.time:
        return  # The pause may have come after an assumed end, which that news has taken back.
    if work.end <= last.by or (start and (start.completed or start.doubtful or start.time > last.time)):
        return
    if all(layout.assumes for layout in audit.layouts(step, last.clock)):
        yield Violation("paused", f"{step} is scheduled, though it was paused at {audit.when(last.time)}")
    elif start and work.start == start.at < last.time:
        yield Violation("paused", f"{step} runs on, though it was paused at {audit.when(last.time)}")


RULES = (report, pause)
