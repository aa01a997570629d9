"""The rule that the step behind a transfer batch never runs out of pieces."""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil

from ...schemas.errors import quote
from ...schemas.values import span_micros
from .audit import Audit
from .facts import Step
from .hours import Span
from .layout import Layout
from .schedule import Placement
from .timing import whole_length, working_spans
from .verdict import Violation

_MOST_BATCHES = 1_000
"""Of a lot that has more, so many are looked at, from the first to the last."""


def transfer(audit: Audit, work: Placement) -> Iterator[Violation]:
    """Each batch is begun only `min_lag` or more after the step before has done it."""
    if audit.is_reported(work):
        return
    for before in audit.predecessors(work.step, work):
        earlier = audit.schedule.placements.get(before)
        if earlier and audit.has_batches(earlier) and (fault := _fault(audit, earlier, work)):
            yield Violation("transfer", f"{work.step} {fault}")


def _fault(audit: Audit, earlier: Placement, work: Placement) -> str | None:
    name = f"its predecessor {quote(earlier.step.id)}"
    lags = (span_micros(definition.operation.min_lag) for definition in audit.definitions(work))
    lag = 0 if audit.is_free(work) else min(lags)
    if earlier.end + lag <= work.start:
        return None
    if audit.had_begun(work, earlier) or audit.was_moved_while_running(work):
        is_over = work.end <= audit.ceiling(earlier.told)
        return None if is_over or earlier.end <= work.end else f"ends before {name} does"
    if earlier.end > work.start and any(_is_rest(audit, one) for one in (earlier, work)):
        return f"overlaps {name}, though one of them is the rest of stopped work"
    since = min(work.begin, audit.now)
    times = [
        _runs_out(audit, earlier, work, lag, layout, Fraction(str(batch)) / Fraction(str(quantity or batch)))
        for layout in audit.layouts(work.step, min(earlier.begin, since))
        for quantity in set(work.step.job.quantities.during(min(earlier.begin, since), audit.now))
        for batch in filter(None, {one.operation.transfer_batch for one in audit.definitions(earlier)})
    ]
    if not times or None in times:
        return None
    return f"begins pieces that {name} hands over only at {audit.when(max(filter(None, times), default=0))}"


def _is_rest(audit: Audit, work: Placement) -> bool:
    progress = audit.progress.get(work.step)
    return progress is not None and progress.kept and not audit.is_reported(work)


def _runs_out(
    audit: Audit, earlier: Placement, work: Placement, lag: int, layout: Layout, share: Fraction
) -> int | None:
    """The first time at which a batch of that `share` comes too late, if there is one."""
    surely, perhaps = working_spans(audit, work, layout)
    length, making = _length(perhaps), working_spans(audit, earlier, layout)[1]
    whole = 0 if _may_be_ahead(audit, earlier.step) else whole_length(audit, earlier, layout)[0]
    count = ceil(1 / share)
    looks = min(count, _MOST_BATCHES)
    for number in ((count - 1) * one // max(looks - 1, 1) for one in range(looks)):
        if number == count - 1:
            ready = Fraction(earlier.end + lag)
        else:
            ready = (
                _time_when(making, min(whole, _length(making)) * share * (number + 1), earlier.start) + lag
            )
        done = sum(min(Fraction(until), ready) - since for since, until in surely if since < ready)
        if done > length * share * number or (work.start < ready and (not number or not work.takes_time)):
            return ceil(ready)
    return None


def _may_be_ahead(audit: Audit, step: Step) -> bool:
    """Whether more of the step may be done than the time since its start accounts for."""
    return (
        step in audit.progress or len(step.reports) > 1 or any(one.kind != "started" for one in step.reports)
    )


def _length(spans: list[Span]) -> int:
    return sum(until - since for since, until in spans)


def _time_when(spans: list[Span], done: Fraction, start: int) -> Fraction:
    """When so much work is done."""
    for since, until in spans if done else ():
        if done <= until - since:
            return since + done
        done -= until - since
    return Fraction(start)


RULES = (transfer,)
