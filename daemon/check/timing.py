"""Rules on how long an operation takes, and on the time that it may not use."""

from collections.abc import Iterator
from itertools import pairwise

from ...schemas.errors import quote
from .audit import Audit, seconds
from .durations import UNKNOWN, hull, scaled, to_ticks
from .facts import Downtime
from .hours import Span, outside
from .layout import Layout
from .resources import absences
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation


def ticks(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A placement runs forwards, in whole ticks."""
    step, times = work.step, (work.begin, work.start, work.end)
    if not work.begin <= work.start <= work.end:
        yield Violation("times", f"{step} has its setup_start, start and end out of order")
    elif not audit.is_reported(work):
        layouts = audit.layouts(step, work.begin)
        if not all(any(layout.floor(time) == time for layout in layouts) for time in times):
            yield Violation(
                "resolution", f"{step} is not timed in whole ticks of {seconds(layouts[-1].tick)}"
            )


def duration(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The time in which the machine and the resources are open and up adds up to the work that is left."""
    step, layouts = work.step, audit.layouts(work.step, work.begin)
    if _is_ended_by_the_floor(audit, work) or (len(layouts) > 1 and _was_disturbed(audit, work)):
        return
    complaint = None
    for layout, (least, most) in _working_times(audit, work, layouts):
        shortest, longest = _rest(audit, work, layout)
        if shortest <= most and (least <= longest or _may_be_overdue(audit, work, layout, shortest)):
            return
        wanted = seconds(shortest if most < shortest else longest)
        complaint = f"{step} gets {seconds(most)} on machine {quote(work.machine)}, not {wanted}"
    if complaint:
        yield Violation("duration", complaint)


def _is_ended_by_the_floor(audit: Audit, work: Placement) -> bool:
    return work.implied or audit.may_be_completed(work) or audit.awaits_answer(work.step)


def _working_times(audit: Audit, work: Placement, layouts: list[Layout]) -> Iterator[tuple[Layout, Span]]:
    """The working time under each layout, and under each for as long as it was in force."""
    for layout in layouts:
        yield layout, working_time(audit, work, layout, work.end)
    timeline, least, most, since = audit.facts.layouts, 0, 0, work.start
    for old, new in pairwise(layouts):
        change = min(max(since, old.ceiling(timeline.clocks[timeline.versions.index(new)])), work.end)
        done = _working_time_between(audit, work, old, since, change)
        least, most, since = least + done[0], most + done[1], change
        rest = _working_time_between(audit, work, new, since, work.end)
        yield new, (least + rest[0], most + rest[1])


def working_time(audit: Audit, work: Placement, layout: Layout, until: int) -> Span:
    """The least and the most work that can have been done by `until`, on top of the step's progress."""
    return _working_time_between(audit, work, layout, counted_from(audit, work), until)


def _working_time_between(audit: Audit, work: Placement, layout: Layout, start: int, until: int) -> Span:
    surely, perhaps = _stops(audit, work, layout)
    hours = layout.hours(work.machine, work.resources)
    open_time = hours.open_time(start, until)
    most = max(0, until - start) if _may_work_overtime(work, layout) else open_time
    return open_time - hours.lost_to(perhaps, start, until), most - hours.lost_to(surely, start, until)


def working_spans(audit: Audit, work: Placement, layout: Layout) -> tuple[list[Span], list[Span]]:
    """When the work surely goes on, and when it perhaps does."""
    surely, perhaps = _stops(audit, work, layout)
    stretches = layout.hours(work.machine, work.resources).stretches(work.start, work.end)
    most = [(work.start, work.end)] if _may_work_overtime(work, layout) else stretches
    return outside(stretches, perhaps), outside(most, surely)


def _stops(audit: Audit, work: Placement, layout: Layout) -> tuple[list[Span], list[Span]]:
    """The downtime and the absences that the work surely pauses over, and those that it perhaps does."""
    surely, perhaps = (
        [(layout.floor(since), layout.ceiling(until)) for since, until in spans]
        for spans in absences(audit, work)
    )
    for downtime in audit.downtimes(work):
        ends = audit.ends(downtime)
        if _may_span(audit, work, downtime) or audit.is_reported(work):
            # The event that shortened a doubtful stop may have been ignored.
            told = downtime.until.during(downtime.known, audit.now) if downtime.doubtful else []
            perhaps.append((layout.floor(downtime.since), layout.ceiling(max([*ends, *told]))))
            since = max(downtime.since, downtime.known)
            is_binding = downtime.known < min(audit.now, work.end) and not downtime.doubtful
            until = min(downtime.until.during(min(work.end, audit.now), audit.now))
            if is_binding and since < until < FOREVER:
                surely.append((layout.floor(since), layout.ceiling(until)))
    return surely, perhaps


def counted_from(audit: Audit, work: Placement) -> int:
    """From when the placement's work comes on top of the step's progress."""
    progress = audit.progress.get(work.step)
    is_counted = progress is not None and progress.counted > work.start and audit.may_have_begun(work)
    return progress.counted if progress and is_counted else work.start


def _may_work_overtime(work: Placement, layout: Layout) -> bool:
    """Work that the floor starts during a break runs through that break."""
    starts = (
        one.at for one in work.step.reports if one.kind == "started" and work.start <= one.at <= work.end
    )
    return any(not layout.hours(work.machine, work.resources).open_time(start, start + 1) for start in starts)


def whole_length(audit: Audit, work: Placement, layout: Layout) -> Span:
    """The operation's whole duration on the machine, in ticks. News of work that is over need not count."""
    versions = work.step.durations.during(min(work.end, audit.now), audit.now)
    shortest, longest = hull(*(durations.on(work.machine) for durations in versions))
    return shortest + -shortest % layout.tick, min(longest + -longest % layout.tick, FOREVER)


def done_before(audit: Audit, work: Placement) -> Span:
    """The step's progress in the time of the placement's machine, where the same share counts as done."""
    step, progress = work.step, audit.progress.get(work.step)
    if progress is None:
        return 0, 0
    if progress.machine in (None, work.machine):
        return progress.least, progress.most
    if progress.machine is None or not audit.is_reported(work):
        return 0, 0 if progress.clock < audit.now and not step.reports else FOREVER
    if step.estimated_between(progress.clock, audit.now):
        return UNKNOWN
    durations, tick = step.durations.at(audit.now), audit.facts.layouts.at(audit.now).tick
    here, there = (to_ticks(durations.on(name), tick) for name in (work.machine, progress.machine))
    least, most = to_ticks(scaled((progress.least, progress.most), here, there), tick)
    return least if all(layout.confirms for layout in audit.layouts(step, progress.clock)) else 0, most


def _rest(audit: Audit, work: Placement, layout: Layout) -> Span:
    """The range in which the working time may lie."""
    step, (shortest, longest) = work.step, whole_length(audit, work, layout)
    least, most = to_ticks(done_before(audit, work), layout.tick)
    if step in audit.progress or step.reports:
        shortest, longest = shortest - most, max(longest - least, layout.tick)
    # Running work whose new duration is already used up ends when that becomes known.
    if step.estimated_between(max(work.start, work.end - layout.tick), min(work.end, audit.now)):
        longest = FOREVER
    return shortest, FOREVER if _may_be_held_up(audit, work) else longest


def _may_be_held_up(audit: Audit, work: Placement) -> bool:
    """Whether running work may have to wait for transfer batches."""
    if not audit.is_fed(work):
        return False
    is_revised = audit.was_moved_while_running(work) or work.step.estimated_between(work.start + 1, audit.now)
    return is_revised or audit.is_reported(work)


def _may_be_overdue(audit: Audit, work: Placement, layout: Layout, rest: int) -> bool:
    """Whether work that awaits its completion may have used up its time, so that its end is a guess."""
    if audit.counts_as_started(work):
        return True
    if not audit.is_reported(work) or all(one.assumes for one in audit.layouts(work.step, work.begin)):
        return False
    news = (clock for clock in (*work.step.durations.clocks, *(one.clock for one in work.step.reports)))
    known = max(work.told, *(clock for clock in news if clock <= audit.now))
    return working_time(audit, work, layout, layout.ceiling(known))[1] >= rest


def calendar(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Work starts in open time, and unless it can pause it ends in the same stretch."""
    step = work.step
    if audit.is_reported(work) or not work.takes_time:
        return
    layouts = audit.layouts(step, work.begin)
    stretches = (
        layout.hours(work.machine, work.resources).stretches(work.start, work.end) for layout in layouts
    )
    closings = [found[0][1] for found in stretches if found and found[0][0] == work.start]
    if not closings:
        closed = _closed(work, layouts[-1])
        yield Violation("calendar", f"{step} starts at {audit.when(work.start)}, when {closed} is closed")
    elif max(closings) < work.end and not _may_pause(audit, work) and not _was_overtaken(audit, work):
        yield Violation(
            "calendar", f"{step} cannot pause, but runs into a break at {audit.when(max(closings))}"
        )


def _closed(work: Placement, layout: Layout) -> str:
    """What is closed at the work's start."""
    is_open = layout.hours(work.machine).open_time(work.start, work.start + 1)
    for name in work.resources if is_open else ():
        if not layout.hours(work.machine, [name]).open_time(work.start, work.start + 1):
            return f"resource {quote(name)}"
    return f"machine {quote(work.machine)}"


def _may_pause(audit: Audit, work: Placement) -> bool:
    return any(definition.operation.pausable for definition in audit.definitions(work))


def downtime(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Neither work nor its setup meets downtime, unless it was running and has been prolonged.

    A stop that is extended only after the work has ended counts with its earlier end.
    """
    if work.implied:
        return
    for down in audit.downtimes(work):
        since = max(down.since, down.known)
        until = min(down.until.during(min(work.end, audit.now), audit.now))
        meets = down.known < audit.now and _meets(audit, work, down, since, until)
        if meets and not down.doubtful and not _is_excused(audit, work, down):
            yield Violation(
                "downtime",
                f"{work.step} is on machine {quote(work.machine)} while that is down "
                f"from {audit.when(max(since, audit.facts.origin))} until {audit.when(until)}",
            )


def _meets(audit: Audit, work: Placement, down: Downtime, since: int, until: int) -> bool:
    """Work of zero duration waits only for a stop with no end, and no work for one in closed time."""
    if not work.takes_time:
        return until == FOREVER and since < work.start and not audit.is_free(work)
    if max(since, work.begin) >= min(until, work.end):
        return False
    layouts = audit.layouts(work.step, work.begin)
    return until == FOREVER or all(
        layout.hours(work.machine).open_time(down.since, until) for layout in layouts
    )


def _is_excused(audit: Audit, work: Placement, down: Downtime) -> bool:
    if down.planned and min(audit.ends(down)) < FOREVER and _pauses_over(audit, work, down):
        return True
    is_in_last_tick = work.end <= audit.ceiling(down.known)
    if (down.since > down.known or is_in_last_tick) and audit.counts_as_started(work):
        return True
    report = work.step.last_report(audit.now)
    if report and audit.is_reported(work):
        overruns = down.since > down.known
        if audit.may_be_completed(work) or is_in_last_tick or overruns or report.clock >= down.known:
            return True
        # Its start was rounded up past the breakdown, but it was running by then.
        if down.known < work.begin and any(layout.resumes for layout in audit.layouts(work.step, down.known)):
            return min(audit.ends(down)) < FOREVER
    if min(audit.ends(down)) == FOREVER and down.since <= down.known:
        return work.step.estimated_between(down.known, down.known)
    return _may_be_prolonged(audit, work, down)


def _pauses_over(audit: Audit, work: Placement, stop: Downtime) -> bool:
    """Whether the work or its setup may treat a planned stop as a break."""
    since, until = stop.since, min(audit.ends(stop))
    if until <= work.start or (audit.may_have_begun(work) and work.start <= _last_news(audit, stop)):
        return True
    return work.start < since and (_may_pause(audit, work) or _was_overtaken(audit, work))


def _may_span(audit: Audit, work: Placement, down: Downtime) -> bool:
    return down.planned or _may_be_prolonged(audit, work, down)


def _may_be_prolonged(audit: Audit, work: Placement, down: Downtime) -> bool:
    if work.step.estimated_between(max(work.begin, down.known), audit.now):
        return True
    if not down.planned and not any(layout.resumes for layout in audit.layouts(work.step, work.begin)):
        return False
    if work.begin < audit.now and len(audit.facts.layouts.during(max(work.begin, down.known), audit.now)) > 1:
        return True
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
    step = work.step
    if step in audit.progress or audit.is_reported(work) or audit.awaits_answer(step):
        return True
    if step.estimated_between(work.begin, audit.now) or audit.counts_as_started(work):
        return True
    if _may_be_held_up(audit, work) or absences(audit, work)[1]:
        return True
    met = (
        down for down in audit.downtimes(work) if not down.planned or work.begin <= _last_news(audit, down)
    )
    return any(_may_span(audit, work, down) for down in met)


def resumption(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Interrupted work goes on where it was."""
    progress = audit.progress.get(work.step)
    if progress and progress.least and progress.machine != work.machine and not audit.is_reported(work):
        yield Violation(
            "resume",
            f"{work.step} was interrupted on machine {quote(progress.machine)}, "
            f"but goes on with {quote(work.machine)}",
        )


RULES = (ticks, duration, calendar, downtime, resumption)
