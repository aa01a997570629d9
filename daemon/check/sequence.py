"""Rules between an operation and what comes before it, in its job and on its machine."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from ...schemas.errors import quote
from ...schemas.values import span_micros
from .audit import Audit, seconds
from .facts import Step
from .layout import Layout
from .schedule import Lane, Placement
from .verdict import Violation


def precedence(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Every predecessor is in the schedule, and ends `min_lag` or more before the start, or has batches."""
    step, is_reported = work.step, audit.is_reported(work)
    if is_reported and (step.job.disordered or step.job.holds):
        return
    lags = (span_micros(definition.operation.min_lag) for definition in audit.definitions(work))
    lag, latest = 0 if audit.is_free(work) else min(lags), work.start
    if is_reported and (report := step.last_report(audit.now)) and report.late:
        latest = max(latest, report.by)
    direct = audit.predecessors(step, work)
    for before in _awaited(audit, work, direct):
        if _may_be_reopened(audit, before, work):
            continue
        earlier = audit.schedule.placements.get(before)
        if earlier is None:
            if audit.is_heard_of(step) and audit.is_fed(work):
                continue  # A lot may be stopped while the floor works on its first batches.
            yield Violation(
                "precedence", f"{step} is scheduled, but its predecessor {quote(before.id)} is not"
            )
        elif not audit.has_batches(earlier) and (
            earlier.end + (lag if before in direct and not _is_reported_since(audit, before, work) else 0)
            > latest
        ):
            gap = f"less than {seconds(lag)} after" if earlier.end <= work.start else "before"
            yield Violation(
                "precedence",
                f"{step} starts at {audit.when(work.start)}, "
                f"{gap} its predecessor {quote(before.id)} ends at {audit.when(earlier.end)}",
            )


def _awaited(audit: Audit, work: Placement, direct: list[Step]) -> Iterable[Step]:
    """The predecessors, and the open work that any of them has overtaken."""
    if not work.step.job.disordered:
        return direct
    found, unvisited = dict.fromkeys(direct), list(direct)
    while unvisited:
        placement = audit.schedule.placements.get(unvisited.pop())
        if placement and audit.may_have_begun(placement):
            fresh = [one for one in audit.predecessors(placement.step, work) if one not in found]
            found |= dict.fromkeys(fresh)
            unvisited += fresh
    return [step for step in found if step in direct or not _may_be_completed(audit, step)]


def _may_be_completed(audit: Audit, step: Step) -> bool:
    placement = audit.schedule.placements.get(step)
    return placement is not None and (placement.implied or audit.may_be_completed(placement))


def _is_reported_since(audit: Audit, step: Step, successor: Placement) -> bool:
    """Whether the floor told of the step only when its successor was over, and so past keeping a lag."""
    report = step.last_report(audit.now)
    return report is not None and successor.end <= report.by


def _may_be_reopened(audit: Audit, step: Step, successor: Placement) -> bool:
    """Whether news of the step came only when its successor was a fact."""
    if audit.is_reported(successor):
        return bool(step.reports) or step.estimated_between(successor.start, audit.now)
    is_reported_since = any(successor.start <= report.clock <= audit.now for report in step.reports)
    return is_reported_since and audit.may_have_begun(successor)


def overlap(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A machine does one thing at a time, and so does a job that is not parallel."""
    machine_lane, *job_lanes = audit.schedule.lanes(work) or [Lane()]
    for first, second in () if _is_always_shared(audit, work) else machine_lane.overlaps(work):
        if not _floor_says_so(audit, first, second) and not all(map(audit.is_shared, (first, second))):
            yield _overlap(audit, first, second, f"on machine {quote(work.machine)}")
    for first, second in (pair for lane in job_lanes for pair in lane.overlaps(work)):
        if not _floor_says_so(audit, first, second) and not _may_run_together(audit, first, second):
            yield _overlap(audit, first, second, "though the job is not parallel")


def _is_always_shared(audit: Audit, work: Placement) -> bool:
    return all(work.machine in layout.shared for layout in audit.layouts(work.step, work.begin))


def _overlap(audit: Audit, first: Placement, second: Placement, place: str) -> Violation:
    return Violation(
        "overlap", f"{first.step} and {second.step} overlap at {audit.when(second.start)} {place}"
    )


def _floor_says_so(audit: Audit, first: Placement, second: Placement) -> bool:
    """Reports can put work on top of other facts, of which one was over by the time that they came."""
    by = max(
        (audit.reported_by(work.step) for work in (first, second) if audit.is_reported(work)), default=None
    )
    are_facts = audit.may_have_begun(first) and audit.may_have_begun(second)
    return are_facts and by is not None and min(first.end, second.end) <= by


def _may_run_together(audit: Audit, first: Placement, second: Placement) -> bool:
    """Two steps of a job may, if it was parallel when the second began, or as confirmed work or rework.

    A job with transfer batches is one chain, and bound only by the rules on its order.
    """
    job, since = second.step.job, min(first.begin, second.begin, audit.now)
    definitions = (
        one for step in (*job.steps, *job.left_out) for one in step.definitions.during(since, audit.now)
    )
    if any(definition.operation.transfer_batch for definition in definitions):
        return True
    step, since = second.step, min(second.begin, audit.now)
    if audit.is_reported(second) and audit.may_have_begun(first):
        # A reported start is rounded up, so the work began before its published start.
        starts = (one for one in step.reports if one.kind == "started")
        since = min([since, *(one.time for one in starts if one.at == second.start)])
    if any(step.job.parallel.during(since, audit.now)):
        return True
    is_confirmed = any(layout.confirms for layout in audit.layouts(step, first.begin))
    is_confirmed = is_confirmed or any(
        _has_confirmed_start(audit, one, second.start) for one in (first, second)
    )
    is_rework = any(report.rework for work in (first, second) for report in work.step.reports)
    return (is_confirmed or is_rework) and audit.may_have_begun(first) and audit.may_have_begun(second)


def _has_confirmed_start(audit: Audit, work: Placement, start: int) -> bool:
    """Whether it was started for that tick under `confirmed`, which may have ended before the tick came."""
    reports = (one for one in work.step.reports if one.kind == "started" and one.clock <= audit.now)
    return any(one.confirmed and one.at == work.start == start for one in reports)


def setup(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The changeover from the family last on the machine, and the step's own setup, lie before it."""
    step = work.step
    if not work.takes_time or audit.is_reported(work) or step in audit.set_up:
        return
    earlier = (
        None if audit.is_shared(work) else next(audit.schedule.machines[work.machine].before(work), None)
    )
    if earlier and work.begin < earlier.end <= work.start and not _floor_says_so(audit, earlier, work):
        yield Violation("setup", f"the setup of {step} begins before {earlier.step} ends")
    elif step not in audit.progress and not step.reports and not _was_reinstalled(audit, earlier, work):
        yield from _setup_length(audit, earlier, work)


def _setup_length(audit: Audit, earlier: Placement | None, work: Placement) -> Iterator[Violation]:
    given = needed = 0
    for layout in audit.layouts(work.step, work.begin):
        given = setup_time(audit, work, layout)
        for needed in _setups(audit, earlier, work, layout):
            if given == needed or (given > needed and not audit.static):
                return
    machine = quote(work.machine)
    yield Violation(
        "setup", f"{work.step} has a setup of {seconds(given)} on {machine}, not {seconds(needed)}"
    )


def setup_time(audit: Audit, work: Placement, layout: Layout) -> int:
    """The open time before the start. In a static plan it must be exact, so planned stops are left out."""
    hours = layout.hours(work.machine, work.setup_resources)
    stops = audit.downtimes(work) if audit.static else ()
    spans = ((layout.floor(one.since), layout.ceiling(one.until.latest)) for one in stops if one.planned)
    return hours.open_time(work.begin, work.start) - hours.lost_to(spans, work.begin, work.start)


def _setups(audit: Audit, earlier: Placement | None, work: Placement, layout: Layout) -> Iterator[int]:
    """The lengths that the setup may have."""
    for operation in (definition.operation for definition in audit.definitions(work)):
        own = layout.length(operation.setup)
        for family in _families(audit, earlier, work):
            yield own + (layout.setup(work.machine, family[0], operation.family) if family else 0)


def _families(audit: Audit, earlier: Placement | None, work: Placement) -> list[tuple[str | None, ...]]:
    """What the machine may be set up for: each a family in a tuple, which is empty for an unused machine."""
    lane = audit.schedule.machines[work.machine]
    last = [earlier, *(first for first, _ in lane.overlaps(earlier))] if earlier else []
    families: list[tuple[str | None, ...]] = [
        (family,) for one in last for family in audit.families(one)
    ] or [()]
    traces = audit.traces[work.machine]
    first = bisect_left(traces, earlier.start, key=lambda trace: trace.start) if earlier else 0
    for trace in traces[first : bisect_left(traces, work.start + 1, key=lambda trace: trace.start)]:
        families = [*(() if trace.sure else families), *((family,) for family in trace.families)]
    return families


def _was_reinstalled(audit: Audit, earlier: Placement | None, work: Placement) -> bool:
    """A machine that left the shop and came back may count as new, and so may one whose capacity changed."""
    layouts = audit.facts.layouts.during(earlier.start if earlier else audit.facts.origin, audit.now)
    is_alike = len({work.machine in one.shared for one in layouts if one.names(work.machine)}) <= 1
    return not audit.static and not (is_alike and all(layout.has(work.machine) for layout in layouts))


RULES = (precedence, overlap, setup)
