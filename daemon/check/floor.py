"""From floor reports and duration updates to the facts of a step."""

from ...schemas import events as ev
from ...schemas.limits import DEFAULT_LIMITS
from .durations import UNKNOWN, Durations, times, to_ticks
from .facts import Report, ReportKind, Step
from .present import Present
from .stops import Stops

_KINDS: dict[str, ReportKind] = {
    "operation.started": "started",
    "operation.resumed": "started",
    "operation.completed": "completed",
    "operation.paused": "paused",
    "operation.progressed": "progressed",
}


def estimate(present: Present, step: Step, event: ev.DurationUpdated) -> None:
    """Take in a new duration. A noisy one, or one that counts from the progress, leaves the length open."""
    old, tick = step.durations.latest, present.layout.tick
    span = UNKNOWN if event.duration is None or event.stddev else times(event.duration)
    if event.machine is not None:
        present.revise(step, old.with_one(event.machine, span), always=True)
        return
    readings = [
        old.with_all(span)
        if machine is None
        else old.scaled(to_ticks(span, tick), to_ticks(old.on(machine), tick), tick).with_one(machine, span)
        for machine in _possible_machines(present, step)
    ]
    present.revise(step, Durations.any_of(readings), always=True)


def _possible_machines(present: Present, step: Step) -> set[str | None]:
    """The machines that the step may belong to, among the segments of this instant; None for none."""
    published, clock = present.published, present.clock
    machines = {place.machine if place else None for place in published.places(step.key, clock)}
    layouts = present.facts.layouts.versions
    if None in machines and (step.reports or step.job.holds or any(layout.resumes for layout in layouts)):
        # Interrupted work is revoked, and yet belongs to its machine.
        machines.add(published.last_machine(step.key, clock))
    for earlier in step.reports:
        machines.update([earlier.machine] if earlier.machine else ())
        if None in machines and not earlier.machine:
            machines.update(present.layout.options(step.operation))
    return machines


def report(present: Present, stops: Stops, step: Step, event: ev.FloorReport) -> None:
    """Take in a report, unless every planner ignores it."""
    if not isinstance(event, ev.OperationStarted | ev.OperationCompleted):
        present.refuse_if_blocking()
    heard = _as_heard(present, step, event)
    present.correct_the_past()
    if heard.kind == "started" and not _is_old_news(present, step, event):
        _start(present, stops, step, heard, vars(event).get("duration"))
    elif heard.kind in ("paused", "progressed") and _may_have_ended(present, step):
        _record(present, step, heard._replace(doubtful=True))
    elif heard.kind != "started":
        _record(present, step, heard)


def _as_heard(present: Present, step: Step, event: ev.FloorReport) -> Report:
    layout, quantity = present.layout, step.job.quantity
    done = vars(event).get("done", 0)
    return Report(
        kind=_KINDS[event.type],
        clock=present.clock,
        time=min(present.time, present.clock),
        at=layout.ceiling(min(present.time, present.clock)),
        by=layout.ceiling(present.clock),
        machine=vars(event).get("machine"),
        confirmed=layout.confirms,
        doubtful=not step.is_wanted or _may_be_forgotten(present, step) or done > quantity,
        share=min(1.0, done / quantity) if quantity else 1.0,
        resources=vars(event).get("resources"),
    )


def _may_be_forgotten(present: Present, step: Step) -> bool:
    """Whether the job may be finished, and have been crowded out of memory or have stayed cancelled."""
    is_crowded = len(present.facts.jobs) > DEFAULT_LIMITS.finished_jobs
    return (is_crowded or "cancelled" in step.job.state.versions) and all(
        map(present.may_be_over, step.job.steps)
    )


def _is_old_news(present: Present, step: Step, event: ev.FloorReport) -> bool:
    """Whether a start comes after a completion, and is no rework."""
    last, layout = step.last_report(present.clock), present.layout
    if last is None or not last.completed or last.doubtful:
        return False
    if layout.blocks:
        return True
    return vars(event).get("duration") is None and (not layout.confirms or present.time <= last.time)


def _start(present: Present, stops: Stops, step: Step, heard: Report, duration: float | None) -> None:
    last, may_be_over = step.last_report(present.clock), present.may_be_over(step)
    if last is not None and last.completed and not heard.doubtful and not last.doubtful:
        # A start that is not in a later tick than the end may count as old news.
        place = present.published.places(step.key, present.clock)[0]
        heard = heard._replace(rework=True, doubtful=heard.at <= max(last.at, place.end if place else 0))
    elif _may_be_stale(step, heard) or _may_have_ended(present, step):
        heard = heard._replace(doubtful=True, rework=may_be_over and duration is not None)
    elif duration is not None and _may_be_implied(present, step):
        heard = heard._replace(doubtful=True, rework=True)
    machines = [heard.machine] if heard.machine else present.published.machines(step.key, present.clock)
    if duration is not None or heard.rework:
        present.revise(step, _for_rework(step, heard, duration), surely=True)
    _record(present, step, heard)
    for machine in machines:
        stops.end(machine, sure=not heard.doubtful and len(machines) == 1)


def _may_be_stale(step: Step, start: Report) -> bool:
    """Whether a later start has been told before this one."""
    return any(other.kind == "started" and other.at > start.at for other in step.reports)


def _may_be_implied(present: Present, step: Step) -> bool:
    """Whether a report of this instant, which no segment need have answered, may have ended the step."""
    others = (one.last_report(present.clock) for one in step.job.steps if one is not step)
    return any(last and last.clock == present.clock and not last.confirmed for last in others)


def _may_have_ended(present: Present, step: Step) -> bool:
    """Whether the step may be over without a report of its own."""
    layouts = present.facts.layouts.versions[step.job.layout_number :]
    return present.may_be_over(step) and not all(layout.confirms for layout in layouts)


def _for_rework(step: Step, heard: Report, duration: float | None) -> Durations:
    """A `duration` counts only where the start is rework. Without one, rework takes the step's own."""
    if duration is None:
        return Durations.any_of(step.durations.versions)
    stated = Durations({}, times(duration))
    return stated if heard.rework and not heard.doubtful else stated.either(step.durations.latest)


def _record(present: Present, step: Step, heard: Report) -> None:
    step.reports.append(heard)
    step.job.disordered |= heard.confirmed or heard.rework
    present.facts.reports.append((heard, step))
