"""How much of a step is done before its placement, and what interrupted work leaves on its machine."""

from bisect import insort
from collections.abc import Iterator
from math import ceil, floor

from .audit import UNKNOWN_PROGRESS, Audit, FirstStart, Progress, Trace
from .facts import Report, Step
from .hours import DAY, Span
from .resources import shortages
from .schedule import Placement
from .timeline import FOREVER
from .timing import counted_from, done_before, whole_length, working_time
from .verdict import Violation


def leave_trace(audit: Audit, work: Placement, sure: bool) -> None:
    """Remember the family that the work may have left on its machine."""
    if work.takes_time and work.begin <= max(audit.now, audit.reported_by(work.step)):
        layouts = audit.layouts(work.step, work.begin)
        sure = sure and all(
            layout.assumes and layout.ceiling(work.start + 1) <= audit.now for layout in layouts
        )
        trace = Trace(min(work.start, audit.now), audit.families(work), sure)
        insort(audit.traces[work.machine], trace, key=lambda trace: trace.start)


def interrupt(audit: Audit, work: Placement, reason: str | None) -> Iterator[Violation]:
    """Note the progress of work that is revoked, or whose start is moved, after it may have begun."""
    step = work.step
    if not audit.may_have_run(work):
        return
    audit.interrupted[step] = audit.now
    is_sure = audit.has_surely_run(work) and not audit.is_corrected() and not work.implied
    audit.first_starts.setdefault(step, FirstStart(work.start, is_sure))
    pauses, breakdowns = _pauses(audit, work), _endless_breakdowns(audit, work)
    absences = shortages(audit, work)
    least, most = done_before(audit, work)
    kept = _is_surely_paused(audit, work, pauses, breakdowns) or (
        reason == "resource_updated" and _is_surely_stopped(audit, work, absences)
    )
    if kept := kept and not (absences and _may_be_spoilt(audit, work)):
        causes = pauses + breakdowns + absences
        worked = _worked(audit, work, min(causes), max(causes))
        layout = audit.facts.layouts.at(audit.now)
        least = min(least + worked[0], max(0, whole_length(audit, work, layout)[0] - layout.tick))
        most += worked[1]
    elif breakdowns or pauses or audit.fresh_reports() or step.reports or _may_be_stopped(audit, work):
        least, most = 0, most + max(0, audit.ceiling(audit.now) - work.start)
    else:
        least = 0
        if reason == "machine_down" and _should_resume(audit, work):
            yield Violation("resume", f"{step} is revoked, but should have been resumed after the downtime")
        if step not in audit.progress:
            return
    audit.progress[step] = Progress(work.machine, least, min(most, FOREVER), audit.now, kept=kept)


def _pauses(audit: Audit, work: Placement) -> list[int]:
    """The times at which the events in hand may have stopped the work, with its progress kept."""
    step = work.step
    causes = [hold for hold in step.job.holds if max(audit.since, work.told) <= hold[0] <= audit.now]
    is_shared = all(work.machine in one.shared for one in audit.layouts(step, audit.since))
    for report, other in audit.fresh_reports():
        is_here = report.machine in (None, work.machine) and not is_shared
        is_start = report.confirmed and report.kind == "started" and (other is step or is_here)
        if is_start or (other is step and report.kind == "paused"):
            causes.append((report.clock, report.time))
    return [time for clock, time in causes if clock == audit.now] or [time for _, time in causes]


def _endless_breakdowns(audit: Audit, work: Placement) -> list[int]:
    """The times at which a stop with no end may have stopped the work, which is then to be resumed."""
    resumes = any(layout.resumes for layout in audit.layouts(work.step, work.begin))
    may_be_reopened = work.end < audit.now and work.step.estimated_between(audit.since, audit.now)
    run = work._replace(end=audit.now) if may_be_reopened else work
    stops = (stop for stop in audit.downtimes(run) if resumes or stop.planned)
    since = min(work.begin, audit.now)
    return [
        time
        for one in stops
        if FOREVER in one.until.during(since, audit.now)
        for time in (one.since, audit.now)
    ]


def _may_be_stopped(audit: Audit, work: Placement) -> bool:
    """Whether the work depends on something whose loss stops it, and leaves it its progress."""
    return (
        bool(work.resources) or audit.is_fed(work) or audit.is_shared(work) or _may_lack_shifts(audit, work)
    )


def _may_be_spoilt(audit: Audit, work: Placement) -> bool:
    """Whether the work has to start again if a resource falls short."""
    restarts = not all(layout.resumes for layout in audit.layouts(work.step, work.begin))
    return restarts and not all(definition.operation.pausable for definition in audit.definitions(work))


def _is_surely_stopped(audit: Audit, work: Placement, absences: list[int]) -> bool:
    """Whether the work ran until a resource fell short, and nothing can have made it start again."""
    step, layouts = work.step, audit.layouts(work.step, work.begin)
    if not absences or len(layouts) > 1 or not audit.has_surely_run(work) or not _is_undisturbed(audit, work):
        return False
    is_redefined = len(step.definitions.during(work.begin, audit.now)) > 1
    if is_redefined or step.may_have_been_dropped(audit.since, audit.now) or min(absences) <= work.start:
        return False
    return layouts[0].resumes or not audit.downtimes(work)


def _may_lack_shifts(audit: Audit, work: Placement) -> bool:
    """Whether the machine's last shift may end before the work can, so that its rest waits there."""
    layout = audit.facts.layouts.at(audit.now)
    if not layout.has(work.machine) or layout.hours(work.machine).has_room(layout.tick, audit.now):
        return False
    stops = (stop for stop in audit.downtimes(work) if layout.resumes or stop.planned)
    since = max([audit.now, *(end for stop in stops for end in audit.ends(stop) if end < FOREVER)])
    left = layout.hours(work.machine).open_time(since, since + 380 * DAY)
    return left < work.end - audit.now


def _is_surely_paused(audit: Audit, work: Placement, pauses: list[int], breakdowns: list[int]) -> bool:
    """Whether the work ran, and nothing but a pause or a breakdown to be resumed can have ended that."""
    step, layouts = work.step, audit.layouts(work.step, work.begin)
    if len(layouts) > 1 or work.implied or not audit.has_surely_run(work):
        return False
    own = [report for report, other in audit.fresh_reports() if other is step and report.clock > work.told]
    if any(report.doubtful or report.rework or report.kind in ("completed", "progressed") for report in own):
        return False
    if (
        step.may_have_been_dropped(audit.since, audit.now)
        or len(step.definitions.during(audit.since, audit.now)) > 1
    ):
        return False
    if not pauses:
        return bool(breakdowns) and layouts[0].resumes and layouts[0].assumes and _is_undisturbed(audit, work)
    is_plain = layouts[0].confirms or all(
        report.kind == "paused" for report, _ in audit.fresh_reports(audit.now)
    )
    return (
        is_plain
        and min(pauses) >= counted_from(audit, work)
        and (layouts[0].resumes or not audit.downtimes(work))
    )


def _is_undisturbed(audit: Audit, work: Placement) -> bool:
    return not audit.is_corrected() and not audit.is_free(work)


def _should_resume(audit: Audit, work: Placement) -> bool:
    layouts = audit.layouts(work.step, work.begin)
    is_running = work.start < audit.now < work.end and len(layouts) == 1 and layouts[0].assumes
    return is_running and layouts[0].resumes and _is_undisturbed(audit, work)


def _worked(audit: Audit, work: Placement, earliest: int, latest: int) -> Span:
    layout = audit.facts.layouts.at(audit.now)
    until = min(layout.ceiling(latest), max(work.end, layout.ceiling(audit.now)))
    least = working_time(audit, work, layout, min(layout.floor(earliest), work.end))[0]
    return least, working_time(audit, work, layout, until)[1]


def doubt_after_reconfiguring(audit: Audit) -> None:
    """After a reconfiguration, interrupted work may have to start again."""
    layouts = audit.facts.layouts
    for step, progress in audit.progress.items() if layouts.since(audit.now) >= audit.since else ():
        if layouts.since(audit.now) >= progress.clock:
            audit.progress[step] = progress.doubted()


def doubt_dropped(audit: Audit) -> None:
    """Work that is cancelled or left out of its job may lose its progress."""
    for step, progress in audit.progress.items():
        if progress.is_sure and step.may_have_been_dropped(audit.since, audit.now):
            audit.progress[step] = progress.doubted()


def take_report(audit: Audit, report: Report, step: Step) -> None:
    """Take in what a report says of the progress, once it binds."""
    if report.kind == "progressed":
        audit.progress[step] = _counted(audit, report, step) or UNKNOWN_PROGRESS._replace(counted=report.by)
    elif report.kind == "started" and not _is_followed(audit, report, step):
        counted = audit.progress.get(step, UNKNOWN_PROGRESS).counted
        audit.progress[step] = UNKNOWN_PROGRESS._replace(counted=counted)
    elif report.rework:
        audit.progress.pop(step, None)


def _is_followed(audit: Audit, report: Report, step: Step) -> bool:
    """Whether the segments show the run that a start began, so that its progress can be counted."""
    work = audit.schedule.placements.get(step)
    is_alone = sum(other.clock == report.clock for other in step.reports) == 1
    if report.doubtful or work is None or not is_alone or work.implied:
        return False
    if report.late:
        return work.start == report.at and step.reports[0] is report and step not in audit.progress
    return work.start == report.at or (work.start < report.at and (report.confirmed or report.by < work.end))


def _counted(audit: Audit, report: Report, step: Step) -> Progress | None:
    work = audit.schedule.placements.get(step)
    is_alone = sum(other.clock == report.clock for other in step.reports) == 1
    is_steady = len(step.durations.during(report.clock, report.clock)) == 1
    if work is None or report.doubtful or not is_alone or not is_steady:
        return None
    earlier = audit.progress.get(step)
    if (earlier and earlier.clock >= report.time) or (report.late and report.time < work.start):
        return None
    layout = audit.facts.layouts.at(report.clock)
    shortest, longest = step.durations.at(report.clock).on(work.machine)
    if longest == FOREVER or (layout.assumes and work.end <= report.by):
        return None
    least, most = floor(report.share * shortest), ceil(report.share * (longest + -longest % layout.tick))
    return Progress(work.machine, min(least, max(0, shortest - layout.tick)), most, report.clock, report.at)
