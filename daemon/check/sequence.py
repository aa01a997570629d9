"""Rules between an operation and what comes before it, in its job and on its machine."""

from bisect import bisect_left
from collections.abc import Iterator

from ...schemas.errors import quote
from ...schemas.values import span_micros
from .audit import Audit, seconds
from .facts import Step
from .schedule import Placement
from .verdict import Violation


def precedence(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Every predecessor is in the schedule, and ends `min_lag` or more before the start."""
    step, is_free = work.step, audit.is_free(work)
    lag = 0 if is_free else span_micros(step.operation.min_lag)
    latest = work.start
    if is_free and (report := step.last_report(audit.now)) and report.late:
        latest = max(latest, report.by)
    for before in step.predecessors:
        if is_free and _may_be_reopened(audit, before, work):
            continue
        earlier = audit.schedule.placements.get(before)
        if earlier is None:
            yield Violation(
                "precedence", f"{step} is scheduled, but its predecessor {quote(before.id)} is not"
            )
        elif earlier.end + (0 if _is_reported_since(audit, before, work) else lag) > latest:
            gap = f"less than {seconds(lag)} after" if earlier.end <= work.start else "before"
            yield Violation(
                "precedence",
                f"{step} starts at {audit.when(work.start)}, "
                f"{gap} its predecessor {quote(before.id)} ends at {audit.when(earlier.end)}",
            )


def _is_reported_since(audit: Audit, step: Step, successor: Placement) -> bool:
    """Whether the floor told of the step only when its successor was over, and so past keeping a lag."""
    report = step.last_report(audit.now)
    return report is not None and successor.end <= report.by


def _may_be_reopened(audit: Audit, step: Step, successor: Placement) -> bool:
    return step.last_report(audit.now) is not None or step.estimated_between(successor.start, audit.now)


def overlap(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A machine does one thing at a time, and so does a job that is not parallel."""
    places = f"on machine {quote(work.machine)}", "though the job is not parallel"
    for lane, place in zip(audit.schedule.lanes(work), places, strict=False):
        earlier = next(lane.before(work), None)
        if earlier and earlier.end > work.start and not _floor_says_so(audit, earlier, work):
            yield Violation(
                "overlap", f"{earlier.step} and {work.step} overlap at {audit.when(work.start)} {place}"
            )


def _floor_says_so(audit: Audit, first: Placement, second: Placement) -> bool:
    """Late reports can put work on top of work that had finished by the time that they came."""
    reports = (work.step.last_report(audit.now) for work in (first, second) if audit.is_reported(work))
    return any(report and report.late and min(first.end, second.end) <= report.by for report in reports)


def setup(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The changeover from the family last on the machine lies between that work and this."""
    step = work.step
    if not work.takes_time or audit.is_free(work) or step in audit.set_up:
        return
    earlier = next(audit.schedule.machines[work.machine].before(work), None)
    if earlier and work.begin < earlier.end <= work.start and not _floor_says_so(audit, earlier, work):
        yield Violation("setup", f"the setup of {step} begins before {earlier.step} ends")
    elif step not in audit.remainders and not _was_reinstalled(audit, earlier, work):
        yield from _setup_length(audit, earlier, work)


def _setup_length(audit: Audit, earlier: Placement | None, work: Placement) -> Iterator[Violation]:
    given = needed = 0
    for layout in audit.layouts(work.step, work.begin):
        given = layout.hours(work.machine).open_time(work.begin, work.start)
        for family in _families(audit, earlier, work):
            needed = layout.setup(work.machine, family[0], work.step.operation.family) if family else 0
            if given == needed or (given > needed and not audit.static):
                return
    machine = quote(work.machine)
    yield Violation(
        "setup", f"{work.step} has a setup of {seconds(given)} on {machine}, not {seconds(needed)}"
    )


def _families(audit: Audit, earlier: Placement | None, work: Placement) -> list[tuple[str | None, ...]]:
    """What the machine may be set up for: each a family in a tuple, which is empty for an unused machine."""
    families: list[tuple[str | None, ...]] = [(earlier.step.operation.family,) if earlier else ()]
    traces = audit.traces[work.machine]
    first = bisect_left(traces, earlier.start, key=lambda trace: trace.start) if earlier else 0
    for trace in traces[first : bisect_left(traces, work.start + 1, key=lambda trace: trace.start)]:
        families = [(trace.family,)] if trace.sure else [*families, (trace.family,)]
    return families


def _was_reinstalled(audit: Audit, earlier: Placement | None, work: Placement) -> bool:
    """A machine that left the shop and came back may count as new."""
    layouts = audit.facts.layouts.during(earlier.start if earlier else audit.facts.origin, audit.now)
    return not audit.static and not all(layout.has(work.machine) for layout in layouts)


RULES = (precedence, overlap, setup)
