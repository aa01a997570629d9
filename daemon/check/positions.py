"""Where a stream of segments puts the jobs of a blocking shop, held to the rules after each segment."""

from bisect import bisect_right
from collections.abc import Callable, Iterator

from ...schemas.errors import quote
from ...schemas.segments import Commitment, Segment
from ...schemas.values import SECOND, to_micros
from .audit import Audit
from .deadlock import Held, is_deadlock
from .facts import Job, Step
from .layout import Layout
from .occupancy import Stay, crowding, joined, stay_of, swapping, wrong_leave
from .schedule import Placement
from .timeline import FOREVER
from .verdict import Violation

_WATCHED = 3_600 * SECOND
"""For how long a job that has left the shop is still looked at."""


class Positions:
    """A job holds its machine until its next operation starts, unless it is `_aside` from its `leave` on.

    That takes a cause: the job's cancellation, an interruption of that next operation, an event that
    corrects the past, a change of buffers, or a deadlock that the floor or a new layout has brought about.
    """

    def __init__(self, audit: Audit) -> None:
        self._audit = audit
        self._oldest = min((job.layout_number for job in audit.facts.jobs.values()), default=0)
        self._jobs: dict[Job, None] = {}
        self._leaves: dict[Step, int | None] = {}
        self._aside: set[Step] = set()
        self._stranded: dict[Step, Placement] = {}
        """Work that was surely interrupted, so that its job waits on that machine."""
        self._visited: dict[Step, set[str]] = {}
        """Where work may have been interrupted."""

    def note(self, segment: Segment) -> Iterator[Violation]:
        """Take in a segment that is about to be applied."""
        facts, placed = self._audit.facts, self._audit.schedule.placements
        for revocation in segment.revoke:
            if (step := facts.steps.get((revocation.job, revocation.operation))) in placed:
                assert step is not None
                self._note_revoked(placed[step])
        for entry in segment.commit:
            if step := facts.steps.get((entry.job, entry.operation)):
                yield from self._note_committed(step, entry)

    def _note_revoked(self, old: Placement) -> None:
        audit, step = self._audit, old.step
        layouts = audit.layouts(step, old.begin)
        self._aside.discard(step)
        self._leaves.pop(step, None)
        self._jobs[step.job] = None
        if audit.is_reported(old) or (old.start < audit.now and any(layout.assumes for layout in layouts)):
            self._visited.setdefault(step, set()).add(old.machine)
            self._aside.update(step.definitions.at(audit.now).predecessors)
            self._stranded.pop(step, None)
            if not audit.is_corrected():
                self._stranded[step] = old

    def _note_committed(self, step: Step, entry: Commitment) -> Iterator[Violation]:
        old = self._audit.schedule.placements.get(step)
        leave = None if entry.leave is None else to_micros(entry.leave)
        if self._leaves.get(step, leave) != leave and not (entry.reason or "").strip():
            yield Violation("reason", f"{step} is changed with no reason")
        if old and (old.machine, old.start) != (entry.machine, to_micros(entry.start)):
            self._aside.discard(step)
        if entry.reason == "deadlock":
            self._aside.add(step)
            if not self._has_departed():
                yield Violation("deadlock", f"job {quote(step.job.id)} was planned into a deadlock")
        self._leaves[step], self._jobs[step.job] = leave, None

    def _layouts(self, since: int) -> list[Layout]:
        """The layouts from `since` on, without those that no job has met."""
        return self._audit.facts.layouts.during(since, self._audit.now, self._oldest)

    def _corrected_until(self) -> int:
        """How far the events in hand may have rewritten the past."""
        audit, corrections = self._audit, self._audit.facts.corrections
        last = corrections[bisect_right(corrections, audit.now) - 1] if audit.is_corrected() else None
        return -FOREVER if last is None else audit.ceiling(last)

    def _last_without(self, rule: Callable[[Layout], bool]) -> int:
        """Until when the shop did not have the `rule`."""
        timeline = self._audit.facts.layouts
        successions = zip(
            timeline.versions[self._oldest :], timeline.clocks[self._oldest + 1 :], strict=False
        )
        ends = (end for layout, end in successions if end <= self._audit.now and not rule(layout))
        return max(map(self._audit.ceiling, ends), default=-FOREVER)

    def _has_departed(self) -> bool:
        """Whether a report or a new layout may have put jobs where the planner did not."""
        reported = any(report.clock <= self._audit.now for report, _ in self._audit.facts.reports[:1])
        return reported or len(self._layouts(-FOREVER)) > 1

    def examine(self) -> Iterator[Violation]:
        """The rules, for the schedule as it now stands."""
        audit, layouts = self._audit, self._layouts(self._audit.now)
        if not all(layout.blocks for layout in layouts):
            return
        blocking, excused = self._last_without(lambda layout: layout.blocks), self._corrected_until()
        stays: list[Stay] = []
        for job in list(self._jobs):
            if len(job.routes.during(audit.now, audit.now)) > 1:
                continue
            states = zip(job.state.clocks, job.state.versions, strict=True)
            cancellations = (clock for clock, state in states if state == "cancelled" and clock <= audit.now)
            cancelled = max(map(audit.ceiling, cancellations), default=-FOREVER)
            works = list(filter(None, map(audit.schedule.placements.get, audit.route(job))))
            for work in works:
                yield from self._check_leave(work, blocking, max(blocking, excused, cancelled))
            own = joined(self._stays(job))
            stays += (stay for stay in own if self._binds(stay, blocking))
            if all(stay.until < audit.now - _WATCHED for stay in own):
                del self._jobs[job]
        yield from crowding(audit, stays)
        swaps = any(layout.swaps for layout in layouts)
        if not swaps:
            allowed = self._last_without(lambda layout: not layout.swaps)
            yield from swapping(
                audit, [stay._replace(free=stay.free or stay.since <= allowed) for stay in stays]
            )
        yield from self._check_way_out([stay for stay in stays if stay.until == FOREVER], swaps)

    def _check_leave(self, work: Placement, blocking: int, excused: int) -> Iterator[Violation]:
        audit, step = self._audit, work.step
        leave, following = self._leaves.get(step), audit.following(step)
        due = max(work.end, following.start) if following else FOREVER if audit.next_step(step) else work.end
        if leave is None:
            self._aside.add(step)
            if work.end > blocking:
                yield Violation("leave", f"{step} has no leave")
            return
        if leave <= excused and (leave < due or self._has_departed()):
            self._aside.add(step)
        if not work.end <= leave <= due or (leave < due < FOREVER and step not in self._aside):
            yield wrong_leave(audit, step, leave, max(work.end, due if due < FOREVER else 0))

    def _stays(self, job: Job) -> Iterator[Stay]:
        audit = self._audit
        for step in audit.route(job):
            work, lost = audit.schedule.placements.get(step), self._stranded.get(step)
            if (
                lost
                and "cancelled" not in job.state.during(lost.start, audit.now)
                and not self._has_departed()
            ):
                yield Stay(lost.start, work.start if work else FOREVER, lost.machine, step, step, free=True)
            if work:
                yield self._stay(work._replace(begin=work.start) if work.start < audit.now else work)

    def _stay(self, work: Placement) -> Stay:
        audit, step = self._audit, work.step
        if step in self._aside:
            return stay_of(audit, work, self._leaves.get(step) or work.end)._replace(mover=None)
        following = audit.following(step)
        return stay_of(
            audit, work, following.start if following else FOREVER if audit.next_step(step) else work.end
        )

    def _binds(self, stay: Stay, blocking: int) -> bool:
        """The past is not held to these rules where the floor told of it, or the shop had buffers."""
        is_past = stay.until <= self._audit.ceiling(self._audit.now) or stay.since == stay.until
        return stay.until > blocking and not (stay.free and is_past)

    def _check_way_out(self, holding: list[Stay], swaps: bool) -> Iterator[Violation]:
        audit, held = self._audit, {}
        for stay in holding:
            steps = [step for step in audit.route(stay.step.job) if step not in audit.schedule.placements]
            if not steps[0].reports and "cancelled" not in stay.step.job.state.during(audit.now, audit.now):
                options = (audit.possible_machines(step, audit.now) for step in steps)
                held[stay.step.job] = Held(stay.machine, tuple(map(frozenset, options)))
        if is_deadlock(frozenset(held.values()), swaps) and not self._may_be_put_off():
            jobs = ", ".join(sorted(quote(job.id) for job in held))
            yield Violation("deadlock", f"jobs {jobs} hold machines, and cannot all get out")

    def _may_be_put_off(self) -> bool:
        """A deadlock that the planner did not cause need not be resolved while machines are missing."""
        facts, now = self._audit.facts, self._audit.now
        lists = [layout.settings.machines for layout in self._layouts(-FOREVER)]
        downtimes = (
            down for machine in facts.downtimes.values() for down in machine.all if down.known <= now
        )
        return any(one not in (None, lists[-1]) for one in lists) or (
            self._has_departed()
            and any(down.doubtful or FOREVER in down.until.during(now, now) for down in downtimes)
        )

    def possible_machines(self, step: Step) -> set[str]:
        """Where a job may be waiting whose first work without a placement is `step`."""
        placed, layout = self._audit.schedule.placements, self._audit.facts.layouts.latest
        machines = {
            placed[before].machine
            for before in step.definition.predecessors
            if before.definition.next is step and before in placed
        }
        for report in step.reports:
            machines.update([report.machine] if report.machine else layout.options(step.operation))
        return machines | self._visited.get(step, set())
