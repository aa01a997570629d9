"""Rules on how long an operation takes, and on the time that it may not use."""

from collections.abc import Iterator
from itertools import pairwise

from ...schemas.errors import quote
from .audit import Audit, seconds
from .facts import Downtime
from .hours import Span, merged
from .layout import Layout
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation


def ticks(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A placement runs forwards, in whole ticks."""
    step, times = work.step, (work.begin, work.start, work.end)
    if not work.begin <= work.start <= work.end:
        yield Violation("times", f"{step} has its setup_start, start and end out of order")
    elif not audit.is_free(work):
        layouts = audit.layouts(step, work.begin)
        if not all(any(layout.floor(time) == time for layout in layouts) for time in times):
            yield Violation(
                "resolution", f"{step} is not timed in whole ticks of {seconds(layouts[-1].tick)}"
            )


def duration(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The time in which the machine is open and up adds up to the operation's duration."""
    step, layouts = work.step, audit.layouts(work.step, work.begin)
    if audit.is_free(work) or (len(layouts) > 1 and _was_disturbed(audit, work)):
        return
    complaint = None
    for layout, (least, most) in _working_times(audit, work, layouts):
        for shortest, longest in _lengths(audit, work, layout):
            if shortest <= most and least <= longest:
                return
            complaint = (
                f"{step} gets {seconds(most)} on machine {quote(work.machine)}, not {seconds(longest)}"
            )
    if complaint:
        yield Violation("duration", complaint)


def _working_times(audit: Audit, work: Placement, layouts: list[Layout]) -> Iterator[tuple[Layout, Span]]:
    """The working time under each layout, and under each for as long as it was in force."""
    for layout in layouts:
        yield layout, working_time(audit, work, layout, work.end)
    timeline, done, since = audit.facts.layouts, 0, work.start
    for old, new in pairwise(layouts):
        change = min(max(since, old.ceiling(timeline.clocks[timeline.versions.index(new)])), work.end)
        done, since = done + old.hours(work.machine).open_time(since, change), change
        total = done + new.hours(work.machine).open_time(since, work.end)
        yield new, (total, total)


def working_time(audit: Audit, work: Placement, layout: Layout, until: int) -> Span:
    """The least and the most work that can have been done from the start to `until`."""
    surely, perhaps = [], []
    for downtime in audit.downtimes(work):
        ends = audit.ends(downtime)
        if _may_span(audit, work, downtime):
            perhaps.append((layout.floor(downtime.since), layout.ceiling(max(ends))))
            since = max(downtime.since, downtime.known)
            is_binding = downtime.known < min(audit.now, work.end) and not downtime.doubtful
            if is_binding and since < min(ends) < FOREVER:
                surely.append((layout.floor(since), layout.ceiling(min(ends))))
    hours = layout.hours(work.machine)

    def lost(spans: list[Span]) -> int:
        return sum(hours.open_time(max(a, work.start), min(b, until)) for a, b in merged(spans))

    open_time = hours.open_time(work.start, until)
    return (open_time - lost(perhaps), open_time - lost(surely)) if perhaps else (open_time, open_time)


def _lengths(audit: Audit, work: Placement, layout: Layout) -> Iterator[Span]:
    """The ranges in which the working time may lie."""
    step, remainder = work.step, audit.remainders.get(work.step)
    for whole in _durations(audit, work, layout):
        if whole is None:
            yield 0, FOREVER
            continue
        shortest = longest = layout.length(whole)
        if remainder and remainder.machine == work.machine:
            shortest, longest = shortest - remainder.most, longest - remainder.least
            longest = longest if longest > 0 else layout.tick
        # Running work whose new duration is already used up ends when that becomes known.
        if step.estimated_between(max(work.start, work.end - layout.tick), min(work.end, audit.now)):
            longest = FOREVER
        yield shortest, FOREVER if _may_overrun(audit, work) else longest


def _may_overrun(audit: Audit, work: Placement) -> bool:
    """Work that was assumed to run when the shop began to report counts as started, and so awaits its end."""
    changes = pairwise(audit.facts.layouts.during(work.start + 1, min(work.end, audit.now)))
    return any(old.assumes and not new.assumes for old, new in changes)


def _durations(audit: Audit, work: Placement, layout: Layout) -> list[float | None]:
    """The whole durations that the planner may believe in; None where there is no telling."""
    stated = layout.options(work.step.operation).get(work.machine)
    if stated is None:
        return []
    durations: list[float | None] = [stated]
    for estimate in work.step.estimates:
        if estimate.clock > audit.now:
            break
        if estimate.seconds is None:
            return [None]
        applies = [scope in (None, work.machine) for scope in estimate.scopes]
        if all(applies) and estimate.clock < audit.now:
            durations.clear()
        if any(applies):
            durations.append(estimate.seconds)
    return durations


def calendar(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Work starts in open time, and unless it can pause it ends in the same stretch."""
    step = work.step
    if audit.is_free(work) or not work.takes_time:
        return
    layouts = audit.layouts(step, work.begin)
    stretches = (layout.hours(work.machine).stretches(work.start, work.end) for layout in layouts)
    closings = [found[0][1] for found in stretches if found and found[0][0] == work.start]
    if not closings:
        yield Violation(
            "calendar",
            f"{step} starts at {audit.when(work.start)}, when machine {quote(work.machine)} is closed",
        )
    elif max(closings) < work.end and not step.operation.pausable and not _was_overtaken(audit, work):
        yield Violation(
            "calendar", f"{step} cannot pause, but runs into a break at {audit.when(max(closings))}"
        )


def downtime(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Neither work nor its setup meets downtime, unless it was running and has been prolonged."""
    if not work.takes_time or work.implied:
        return
    for down in audit.downtimes(work):
        since, until = max(down.since, down.known), min(audit.ends(down))
        meets = down.known < audit.now and max(since, work.begin) < min(until, work.end)
        if meets and not down.doubtful and not _is_excused(audit, work, down):
            yield Violation(
                "downtime",
                f"{work.step} is on machine {quote(work.machine)} while that is down "
                f"from {audit.when(max(since, audit.facts.origin))} until {audit.when(until)}",
            )


def _is_excused(audit: Audit, work: Placement, down: Downtime) -> bool:
    report = work.step.last_report(audit.now)
    if report and audit.is_reported(work):
        overruns = down.since > down.known
        if report.completed or overruns or report.clock >= down.known:
            return True
        # Its start was rounded up past the breakdown, but it was running by then.
        if down.known < work.begin and any(layout.resumes for layout in audit.layouts(work.step, down.known)):
            return min(audit.ends(down)) < FOREVER
    if min(audit.ends(down)) == FOREVER and down.since <= down.known:
        return work.step.estimated_between(down.known, down.known)
    return _may_span(audit, work, down)


def _may_span(audit: Audit, work: Placement, down: Downtime) -> bool:
    if work.step.estimated_between(max(work.begin, down.known), audit.now):
        return True
    if not any(layout.resumes for layout in audit.layouts(work.step, work.begin)):
        return False
    met = (other for other in audit.downtimes(work) if _may_meet(audit, work, other))
    return any(max(work.begin, down.known) <= _last_news(audit, other) for other in met)


def _may_meet(audit: Audit, work: Placement, down: Downtime) -> bool:
    return down.since < work.end and work.begin < max(audit.ends(down))


def _last_news(audit: Audit, down: Downtime) -> int:
    return max([down.known, *(clock for clock in down.until.clocks if clock <= audit.now)])


def _was_overtaken(audit: Audit, work: Placement) -> bool:
    """Whether running work may have met a break because it was prolonged or the shifts changed."""
    layouts = audit.facts.layouts.during(work.start + 1, min(work.end, audit.now))
    return len(layouts) > 1 or _was_disturbed(audit, work)


def _was_disturbed(audit: Audit, work: Placement) -> bool:
    """Whether an event may have prolonged the work while it ran."""
    if work.step in audit.remainders or work.step.estimated_between(work.begin, audit.now):
        return True
    return any(_may_span(audit, work, down) for down in audit.downtimes(work))


def resumption(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Interrupted work goes on where it was."""
    remainder = audit.remainders.get(work.step)
    if remainder and remainder.least and remainder.machine != work.machine and not audit.is_free(work):
        yield Violation(
            "resume",
            f"{work.step} was interrupted on machine {quote(remainder.machine)}, "
            f"but goes on with {quote(work.machine)}",
        )


RULES = (ticks, duration, calendar, downtime, resumption)
