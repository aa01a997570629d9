"""Rules on where an operation runs, and from when."""

from collections.abc import Iterator

from ...schemas.errors import quote
from ...schemas.values import SECOND
from .audit import Audit
from .facts import Pin, Report, Step
from .layout import Layout
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation

_OPEN_TO_REPORTS = 3_600 * SECOND
"""For how long after its end a report must still correct an operation."""


def machine(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The machine is one of the operation's, and is in the shop until the work ends."""
    step, name = work.step, quote(work.machine)
    if not work.implied and not any(layout.has(work.machine) for layout in audit.layouts(step, work.end)):
        report = step.last_report(audit.now)
        if report is None or not report.completed:
            yield Violation("machine", f"{step} is on machine {name}, which the shop does not have")
    elif not audit.is_free(work):
        layouts = audit.layouts(step, work.begin)
        if not any(work.machine in layout.options(step.operation) for layout in layouts):
            yield Violation("machine", f"{step} is on machine {name}, which cannot do it")


def release(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Work waits for the release of its job, and for its own."""
    step = work.step
    if audit.is_free(work):
        return
    ready = min(step.job.release.during(min(work.begin, audit.now), audit.now))
    ready = max(ready, ready if step.release is None else step.release)
    if work.start < ready:
        yield Violation(
            "release", f"{step} starts at {audit.when(work.start)}, before its release at {audit.when(ready)}"
        )
    elif audit.static and work.begin < audit.facts.origin:
        yield Violation("release", f"{step} begins at {audit.when(work.begin)}, before the plan does")


def pin(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A pin holds, unless the work had begun before it."""
    step = work.step
    pins = step.pin.during(min(work.begin + 1, audit.now), audit.now)
    if audit.is_free(work) or (last := pins[-1]) is None:
        return
    layouts = audit.layouts(step, work.begin)
    if not any(_obeys(audit, work, held, layout) for held in pins for layout in layouts):
        time = "" if last.start is None else f" at {audit.when(last.start)}"
        yield Violation(
            "pin",
            f"{step} is pinned to machine {quote(last.machine)}{time}, "
            f"but starts on {quote(work.machine)} at {audit.when(work.start)}",
        )


def _obeys(audit: Audit, work: Placement, held: Pin | None, layout: Layout) -> bool:
    if held is None:
        return True
    on_time = held.start is None or layout.ceiling(held.start) == work.start or work.step in audit.remainders
    return on_time and held.machine == work.machine


def cancellation(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Of a cancelled job only finished work stays."""
    step, cancelled = work.step, work.step.job.cancelled
    if cancelled >= audit.now:
        return
    layouts = audit.facts.layouts.during(min(work.begin, cancelled), cancelled)
    ended = any(work.end <= layout.ceiling(cancelled) for layout in layouts)
    finished = ended and (audit.is_reported(work) or any(layout.assumes for layout in layouts))
    reported_since = (report := step.last_report(audit.now)) is not None and report.clock >= cancelled
    if not finished and not reported_since:
        yield Violation("cancelled", f"{step} stays, though its job was cancelled at {audit.when(cancelled)}")


def report(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The schedule shows what the floor reported, until an event interrupts that work."""
    step = work.step
    last = step.last_report(audit.now)
    if last is None or last.clock == audit.now or last.clock >= step.job.cancelled:
        return
    if (work.implied or not audit.is_reported(work)) and _may_be_interrupted(audit, step, last):
        return
    what, time = ("completed", work.end) if last.completed else ("started", work.start)
    if time > last.by:
        yield Violation(
            "report", f"{step} was reported {what} by {audit.when(last.by)}, but is so at {audit.when(time)}"
        )
    elif work.end + _OPEN_TO_REPORTS <= last.clock:
        return
    elif last.machine and all(heard.machine not in (work.machine, None) for heard in step.reports):
        yield Violation(
            "report", f"{step} was reported on machine {quote(last.machine)}, but is on {quote(work.machine)}"
        )


def _may_be_interrupted(audit: Audit, step: Step, report: Report) -> bool:
    """Work that meets downtime before any segment has told of its start is not seen to be revoked."""
    if audit.revoked.get(step, -FOREVER) >= report.clock:
        return True
    layouts = audit.layouts(step, report.clock)
    names = (
        [report.machine]
        if report.machine
        else [name for one in layouts for name in one.options(step.operation)]
    )
    downtimes = (
        down for name in names for down in audit.facts.downtimes[name].all if down.known <= report.clock
    )
    ends = [
        end
        for down in downtimes
        for end in down.until.during(report.clock, report.clock)
        if end > report.clock
    ]
    stops = FOREVER in ends or (bool(ends) and not all(layout.resumes for layout in layouts))
    return stops and not report.completed


RULES = (machine, release, pin, cancellation, report)
