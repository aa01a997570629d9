"""Rules on whether an operation may run, where, and from when."""

from collections.abc import Iterator

from ...schemas.errors import quote
from .audit import Audit
from .facts import Pin
from .layout import Layout
from .schedule import Placement
from .verdict import Violation


def machine(audit: Audit, work: Placement) -> Iterator[Violation]:
    """The machine is one of the operation's, and is in the shop until the work ends."""
    step, name = work.step, quote(work.machine)
    is_fact = work.implied or audit.may_be_completed(work)
    if not is_fact and not any(layout.has(work.machine) for layout in audit.layouts(step, work.end)):
        yield Violation("machine", f"{step} is on machine {name}, which the shop does not have")
    elif not audit.is_free(work) and not _goes_on(audit, work) and not _is_listed(audit, work):
        yield Violation("machine", f"{step} is on machine {name}, which cannot do it")


def _is_listed(audit: Audit, work: Placement) -> bool:
    return work.machine in audit.possible_machines(work.step, min(work.begin, audit.now))


def _goes_on(audit: Audit, work: Placement) -> bool:
    """Whether the work may be the rest of a run on its machine."""
    progress = audit.progress.get(work.step)
    return audit.awaits_answer(work.step) or (
        progress is not None and progress.machine in (None, work.machine)
    )


def release(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Work waits for the release of its job, and for its own."""
    step = work.step
    if audit.is_free(work):
        return
    ready = min(step.job.release.during(min(work.begin, audit.now), audit.now))
    ready = max(ready, min(ready if one.release is None else one.release for one in audit.definitions(work)))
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
    if audit.is_free(work) or _goes_on(audit, work) or (last := pins[-1]) is None:
        return
    layouts = audit.layouts(step, work.begin)
    if not any(_obeys(work, held, layout) for held in pins for layout in layouts):
        time = "" if last.start is None else f" at {audit.when(last.start)}"
        yield Violation(
            "pin",
            f"{step} is pinned to machine {quote(last.machine)}{time}, "
            f"but starts on {quote(work.machine)} at {audit.when(work.start)}",
        )


def _obeys(work: Placement, held: Pin | None, layout: Layout) -> bool:
    if held is None:
        return True
    on_time = held.start is None or layout.ceiling(held.start) == work.start
    return on_time and held.machine == work.machine


def withdrawal(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Of a job that is cancelled or on hold, only finished work stays, and what the floor reports later."""
    step = work.step
    state, since = step.job.state.at(audit.now), step.job.state.since(audit.now)
    if state == "open" or since >= audit.now or since in step.job.late_states:
        return
    layouts = audit.facts.layouts.during(min(work.begin, since), since)
    is_over = any(work.end <= layout.ceiling(since) for layout in layouts)
    may_be_implied = not work.takes_time and any(other.reports for other in step.job.steps)
    is_finished = is_over and (may_be_implied or audit.may_have_begun(work))
    is_heard_of = work.implied or (
        audit.may_have_begun(work) and any(one.clock >= since for one in step.reports)
    )
    if not is_finished and not is_heard_of:
        rule, what = ("cancelled", "cancelled") if state == "cancelled" else ("hold", "put on hold")
        yield Violation(rule, f"{step} stays, though its job was {what} at {audit.when(since)}")


def listing(audit: Audit, work: Placement) -> Iterator[Violation]:
    """A step that its job no longer lists stays only if it had begun."""
    step, since = work.step, work.step.listed.since(audit.now)
    if step.listed.at(audit.now) or since >= audit.now or audit.is_free(work) or step in audit.progress:
        return
    was_interrupted = step in audit.interrupted and audit.interrupted[step] >= since
    if not was_interrupted and (work.start > since or not audit.may_have_begun(work)):
        yield Violation("dropped", f"{step} stays, though its job left it out at {audit.when(since)}")


RULES = (machine, release, pin, withdrawal, listing)
