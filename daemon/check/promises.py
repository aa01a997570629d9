"""One segment's changes to the schedule, held to what consumers are promised."""

from collections.abc import Iterator

from ...schemas.errors import quote
from ...schemas.segments import Commitment, Revocation, Segment
from ...schemas.values import to_micros
from .audit import Audit
from .facts import Report, Step, name_of
from .progress import doubt_after_reconfiguring, interrupt, leave_trace
from .resources import spell
from .schedule import Placement
from .verdict import Violation


class Amendment:
    """Applies a segment at the audit's time."""

    def __init__(self, audit: Audit, number: int) -> None:
        self._audit, self._number = audit, number
        self._corrected = audit.is_corrected()
        self._reports = audit.fresh_reports()
        self._revoked: dict[Step, Placement] = {}
        self._shifted: dict[Step, Placement] = {}
        self._committed: dict[Step, Placement] = {}

    def apply(self, segment: Segment) -> Iterator[Violation]:
        for revocation in segment.revoke:
            yield from self._revoke(revocation)
        doubt_after_reconfiguring(self._audit)
        reported_machines = self._reported_machines(segment)
        for commitment in segment.commit:
            yield from self._commit(commitment, reported_machines)
        for step, old in self._revoked.items():
            if step not in self._committed and self._was_reported_complete(step):
                yield Violation("history", f"{old.step} is revoked, though it was reported complete")
        for step in self._shifted:
            yield from self._keep_order(self._committed[step])
        self._note_setups()

    def touched(self) -> Iterator[Step]:
        """The steps that the segment changed, and those that come right behind them."""
        for work in self._changes():
            yield work.step
            yield from work.step.job.steps if work.step.job.disordered else work.step.successors
            for lane in self._audit.schedule.lanes(work):
                if follower := next(lane.behind(work), None):
                    yield follower.step

    def _changes(self) -> list[Placement]:
        return [*self._committed.values(), *self._revoked.values(), *self._shifted.values()]

    def _revoke(self, entry: Revocation) -> Iterator[Violation]:
        audit, key = self._audit, (entry.job, entry.operation)
        step = audit.facts.steps.get(key)
        if step is None or step not in audit.schedule.placements:
            yield Violation("revocation", f"{name_of(key)} is revoked, but is not committed")
            return
        old = self._revoked[step] = audit.schedule.remove(step)
        if not entry.reason.strip():
            yield Violation("reason", f"{step} is revoked with no reason")
        if self._is_history(old):
            yield Violation("history", f"{step} is revoked, though it finished at {audit.when(old.end)}")
        leave_trace(audit, old, sure=not self._corrected)
        yield from interrupt(audit, old, entry.reason)
        audit.revoked[step] = audit.now

    def _commit(self, entry: Commitment, reported_machines: set[str]) -> Iterator[Violation]:
        audit, key = self._audit, (entry.job, entry.operation)
        step = audit.facts.steps.get(key)
        if step is None or step.arrival > audit.now:
            yield Violation("unknown", f"{name_of(key)} is committed, but has not arrived")
        elif step in self._committed:
            yield Violation("duplicate", f"{step} is committed twice")
        else:
            if entry.reason == "implied" and not any(
                self._may_end(one, step, entry) for one in self._reports
            ):
                yield Violation("implied", f"{step} is implied to have ended, but no report can imply that")
            yield from self._store(self._placement(step, entry, reported_machines), entry.reason)

    def _may_end(self, heard: tuple[Report, Step], step: Step, entry: Commitment) -> bool:
        """A start ends nothing else on a machine that holds several, nor the step that hands it batches."""
        (report, other), audit = heard, self._audit
        layouts = audit.layouts(step, audit.since)
        if other.job is not step.job:
            return _may_imply(heard) and not all(entry.machine in layout.shared for layout in layouts)
        old, started = audit.schedule.placements.get(step), audit.schedule.placements.get(other)
        machine = report.machine or (started.machine if started else entry.machine)
        is_fed = all(one.operation.transfer_batch for one in step.definitions.versions) and all(
            one.predecessors == [step] for one in other.definitions.versions
        )
        is_running = old is not None and old.start < report.time and audit.has_surely_run(old)
        return _may_imply(heard) and not (
            is_fed and is_running and report.kind == "started" and machine != entry.machine
        )

    def _placement(self, step: Step, entry: Commitment, reported_machines: set[str]) -> Placement:
        times = to_micros(entry.setup_start or entry.start), to_micros(entry.start), to_micros(entry.end)
        work = self._audit.schedule.draft(step, entry, times, self._audit.now)
        old = self._audit.schedule.placements.get(step)
        start_segment = old.start_segment if old and old.start == work.start else self._number
        work = work._replace(segment=self._number, start_segment=start_segment)
        # Cutting work short also ends what was put before it in its job while it ran.
        is_near = entry.machine in reported_machines or (step.job.disordered and not work.takes_time)
        cuts = (
            report.by
            for report, other in filter(_may_imply, self._reports)
            if (other is not step or report.late) and (is_near or other.job is step.job)
        )
        return work._replace(implied=True) if any(work.end <= by for by in cuts) else work

    def _reported_machines(self, segment: Segment) -> set[str]:
        """The machines on which the floor has just reported work."""
        keys = {(step.job.id, step.id) for _, step in self._reports}
        placed = self._audit.schedule.placements
        machines = {entry.machine for entry in segment.commit if (entry.job, entry.operation) in keys}
        machines |= {report.machine for report, _ in self._reports if report.machine}
        return machines | {placed[step].machine for _, step in self._reports if step in placed}

    def _store(self, new: Placement, reason: str | None) -> Iterator[Violation]:
        audit, step = self._audit, new.step
        old = audit.schedule.placements.get(step)
        if old and old.same_as(new):
            return
        if old:
            self._shifted[step] = audit.schedule.remove(step)
            yield from self._shift(old, new, reason)
        if old is None or old.begin != new.begin:
            audit.set_up.discard(step)
        if self._is_backdated(old, new):
            yield Violation("past", f"{step} is committed to begin in the past, at {audit.when(new.begin)}")
        self._committed[step] = new
        audit.schedule.add(new)

    def _shift(self, old: Placement, new: Placement, reason: str | None) -> Iterator[Violation]:
        step = new.step
        if not (reason or "").strip():
            yield Violation("reason", f"{step} is changed with no reason")
        if old.machine != new.machine:
            yield Violation(
                "moved", f"{step} moves from machine {quote(old.machine)} to {quote(new.machine)} unrevoked"
            )
        if old.resources != new.resources and self._is_running_on(old, new):
            yield Violation("moved", f"{step} changes to {spell(new.resources)} while it runs")
        if self._is_history(old):
            yield Violation(
                "history", f"{step} is changed, though it finished at {self._audit.when(old.end)}"
            )
        if old.start != new.start or not new.takes_time:
            leave_trace(self._audit, old, sure=False)
        if old.start != new.start:
            yield from interrupt(self._audit, old, None)

    def _is_running_on(self, old: Placement, new: Placement) -> bool:
        """Whether it is one run, of which neither the floor nor a new definition has said more."""
        audit, step = self._audit, new.step
        is_restated = len(step.definitions.during(audit.since, audit.now)) > 1
        is_heard_of = any(other is step for _, other in self._reports)
        is_same = old.start == new.start and new.takes_time and not is_restated and not is_heard_of
        return is_same and audit.has_surely_run(old)

    def _is_backdated(self, old: Placement | None, new: Placement) -> bool:
        now = self._audit.now
        if new.begin >= now or self._audit.is_reported(new) or (old and old.begin < now and self._reports):
            return False
        earlier = old or self._revoked.get(new.step)
        keeps_start = new.start >= now or (old is not None and old.start == new.start)
        keeps_setup = new.begin == new.start or (earlier is not None and earlier.begin == new.begin)
        return not (keeps_start and keeps_setup)

    def _is_history(self, work: Placement) -> bool:
        """Whether work is finished, and no event has come that could say otherwise."""
        if work.end >= self._audit.now or self._corrected:
            return False
        layouts = self._audit.layouts(work.step, work.begin)
        return all(layout.assumes for layout in layouts) or self._was_reported_complete(work.step)

    def _was_reported_complete(self, step: Step) -> bool:
        report = step.last_report(self._audit.now)
        return (
            report is not None and report.completed and not report.doubtful and report.clock < self._audit.now
        )

    def _keep_order(self, new: Placement) -> Iterator[Violation]:
        old, lane = self._shifted[new.step], self._audit.schedule.machines[new.machine]
        if not (old.takes_time and new.takes_time and old.machine == new.machine) or self._audit.is_shared(
            old
        ):
            return
        for neighbours, is_ahead in ((lane.before(new), True), (lane.behind(new), False)):
            other = next(filter(None, map(self._as_it_was, neighbours)), None)
            is_swapped = other and other.start != old.start and (other < old) != is_ahead
            if other and is_swapped and (is_ahead or other.step not in self._shifted):
                yield Violation(
                    "order",
                    f"{new.step} and {other.step} swap places on machine {quote(new.machine)} unrevoked",
                )

    def _as_it_was(self, work: Placement) -> Placement | None:
        """Where work was before the segment, if it had a place in this machine's order to keep."""
        if work.step not in self._committed:
            return work
        old = self._shifted.get(work.step)
        return old if old and old.takes_time and old.machine == work.machine else None

    def _note_setups(self) -> None:
        """Excuse the setup of work that had begun when the work ahead of it changed."""
        audit = self._audit
        for work in self._changes():
            follower = next(audit.schedule.machines[work.machine].behind(work), None)
            was = follower and self._as_it_was(follower)
            if (
                follower
                and was
                and follower.step is not work.step
                and was.begin == follower.begin <= audit.now
            ):
                is_new_ahead = work.step in self._committed and work.step not in self._shifted
                if follower.begin < audit.now or not is_new_ahead:
                    audit.set_up.add(follower.step)


def _may_imply(heard: tuple[Report, Step]) -> bool:
    """Whether a report can tell that other work has ended."""
    return heard[0].kind in ("started", "completed") and not heard[0].confirmed
