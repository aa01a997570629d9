"""What work leaves behind when it is taken out of the schedule after it began."""

from bisect import insort
from collections.abc import Iterator

from .audit import Audit, Remainder, Trace
from .facts import Downtime
from .schedule import Placement
from .timeline import FOREVER
from .timing import working_time
from .verdict import Violation


def leave_trace(audit: Audit, work: Placement, sure: bool) -> None:
    """Remember the family that the work may have left on its machine."""
    if work.takes_time and work.begin <= audit.now:
        layouts = audit.layouts(work.step, work.begin)
        sure = sure and all(
            layout.assumes and layout.ceiling(work.start + 1) <= audit.now for layout in layouts
        )
        trace = Trace(min(work.start, audit.now), work.step.operation.family, sure)
        insort(audit.traces[work.machine], trace, key=lambda trace: trace.start)


def interrupt(audit: Audit, work: Placement, reason: str, sure: bool) -> Iterator[Violation]:
    """Note the progress of revoked work that is to be resumed. Only a breakdown with no end revokes it."""
    layouts = audit.layouts(work.step, work.begin)
    if work.start >= audit.now or not any(layout.resumes for layout in layouts):
        return
    sure = sure and len(layouts) == 1 and layouts[0].assumes and not audit.is_free(work)
    endless = [down for down in audit.downtimes(work) if _is_endless(audit, down, work)]
    if endless:
        _record_progress(audit, work, min(down.since for down in endless), sure)
    elif sure and reason == "machine_down" and audit.now < work.end:
        yield Violation("resume", f"{work.step} is revoked, but should have been resumed after the downtime")


def _is_endless(audit: Audit, down: Downtime, work: Placement) -> bool:
    return FOREVER in down.until.during(min(work.begin, audit.now), audit.now)


def _record_progress(audit: Audit, work: Placement, since: int, sure: bool) -> None:
    least, most = FOREVER, 0
    for layout in audit.layouts(work.step, work.begin):
        earliest, latest = layout.floor(min(since, audit.now)), layout.ceiling(max(since, audit.now))
        least = min(least, working_time(audit, work, layout, earliest)[0])
        most = max(most, working_time(audit, work, layout, min(latest, work.end))[1])
    earlier = audit.remainders.get(work.step)
    if earlier and earlier.machine == work.machine:
        least, most = least + earlier.least, most + earlier.most
    audit.remainders[work.step] = Remainder(work.machine, least if sure else 0, most)


def doubt_remainders(audit: Audit, since: int) -> None:
    """After a reconfiguration, interrupted work may have to start again."""
    if len(audit.facts.layouts.during(since, audit.now)) > 1:
        for step, remainder in audit.remainders.items():
            audit.remainders[step] = remainder._replace(least=0)
