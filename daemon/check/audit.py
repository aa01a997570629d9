"""What every rule looks at."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ...schemas.values import SECOND, spell
from .facts import Definition, Downtime, Facts, Job, Report, Step
from .layout import Layout
from .schedule import Placement, Schedule
from .timeline import FOREVER


class Progress(NamedTuple):
    """As of `clock`, between `least` and `most` of the step's time on `machine` is done.

    A placement's own work comes on top. Where it was running, that counts only from `counted`.
    """

    machine: str | None
    least: int
    most: int
    clock: int
    counted: int = -FOREVER
    kept: bool = False
    """The work was surely paused, so that its rest belongs to `machine` even where `least` is 0."""

    @property
    def is_sure(self) -> bool:
        """Whether the step surely has to go on where it was."""
        return self.kept or self.least > 0

    def doubted(self) -> "Progress":
        """The progress of work that may have to start again."""
        return self._replace(least=0, kept=False)


UNKNOWN_PROGRESS = Progress(None, 0, FOREVER, -FOREVER)


class Trace(NamedTuple):
    """Work that left the schedule after it began, and so, surely or perhaps, left its family on a machine."""

    start: int
    families: set[str | None]
    sure: bool


class FirstStart(NamedTuple):
    """When work that left the schedule, surely or perhaps, first began."""

    time: int
    sure: bool


@dataclass
class Audit:
    """A schedule and the facts at `now`.

    Events before `now` bind. Those at `now` may not be answered yet, so a rule holds if it does with or
    without them. Work is also excused by whatever was in force when it began.
    """

    facts: Facts
    static: bool = False
    now: int = FOREVER
    since: int = -FOREVER
    """The time of the segments before those at `now`, which may answer any event from then on."""
    schedule: Schedule = field(init=False)
    revoked: dict[Step, int] = field(default_factory=dict)
    interrupted: dict[Step, int] = field(default_factory=dict)
    """When each step was last revoked after it may have begun."""
    first_starts: dict[Step, FirstStart] = field(default_factory=dict)
    progress: dict[Step, Progress] = field(default_factory=dict)
    traces: dict[str, list[Trace]] = field(default_factory=lambda: defaultdict(list))
    set_up: set[Step] = field(default_factory=set)
    """Steps that began before the work ahead of them changed, so that their setup can no longer follow."""

    def __post_init__(self) -> None:
        self.schedule = Schedule({name for layout in self.facts.layouts.versions for name in layout.shared})

    def layouts(self, step: Step, since: int) -> list[Layout]:
        """The layouts that can excuse work which began at `since`."""
        return self.facts.layouts.during(min(since, self.now), self.now, step.job.layout_number)

    def downtimes(self, placement: Placement) -> list[Downtime]:
        """The downtimes, known by now, that may concern a placement."""
        around = self.facts.downtimes[placement.machine].around(placement.begin - 1, self.now)
        end = self.now if self._may_overrun(placement) else placement.end
        return [downtime for downtime in around if downtime.known <= end]

    def _may_overrun(self, placement: Placement) -> bool:
        """Whether work that the floor started is past its published end, and still awaits its completion."""
        if placement.end >= self.now or placement.implied:
            return False
        if not self.is_reported(placement) and not self.counts_as_started(placement):
            return False
        is_assumed = all(layout.assumes for layout in self.layouts(placement.step, placement.begin))
        return not is_assumed and not self.may_be_completed(placement)

    def counts_as_started(self, placement: Placement) -> bool:
        """Whether the work was assumed to run when the shop began to report."""
        changes = pairwise(self.facts.layouts.during(placement.start + 1, min(placement.end, self.now)))
        return any(old.assumes and not new.assumes for old, new in changes)

    def ends(self, downtime: Downtime) -> list[int]:
        return downtime.until.during(self.now, self.now)

    def ceiling(self, clock: int) -> int:
        """The end of the tick that `clock` is in."""
        return max(layout.ceiling(clock) for layout in self.facts.layouts.during(clock, clock))

    def definitions(self, placement: Placement) -> list[Definition]:
        """The definitions that can excuse a placement."""
        step = placement.step
        return step.definitions.during(min(placement.begin, step.finished_by, self.now), self.now)

    def predecessors(self, step: Step, work: Placement) -> list[Step]:
        """Those that the step has had ever since the work began."""
        since = min(work.begin, self.now)
        first, *others = step.definitions.during(since, self.now)
        if not all(step.listed.during(since, self.now)):
            return []
        return [before for before in first.predecessors if all(before in one.predecessors for one in others)]

    def has_batches(self, placement: Placement) -> bool:
        """Whether the next steps may overlap it."""
        return any(definition.operation.transfer_batch for definition in self.definitions(placement))

    def is_fed(self, placement: Placement) -> bool:
        """Whether it may run on the transfer batches of another step, and so be held up by that."""
        before = (step for one in self.definitions(placement) for step in one.predecessors)
        return any(one.operation.transfer_batch for step in before for one in step.definitions.versions)

    def is_shared(self, placement: Placement) -> bool:
        """Whether its machine may hold several operations."""
        return any(placement.machine in one.shared for one in self.layouts(placement.step, placement.begin))

    def had_begun(self, work: Placement, other: Placement, since: int | None = None) -> bool:
        """Whether the work was a fact, from its start or `since`, when a later segment told of the other."""
        since = work.start if since is None else since
        is_earlier = work.start_segment < other.segment and since <= other.told
        return is_earlier and self.may_have_begun(work._replace(start=since))

    def was_moved_while_running(self, placement: Placement) -> bool:
        """Whether a segment changed it when it had begun."""
        return self.had_begun(placement, placement)

    def families(self, placement: Placement) -> set[str | None]:
        return {definition.operation.family for definition in self.definitions(placement)}

    def possible_machines(self, step: Step, since: int) -> set[str]:
        """Those that the step may have been meant for from `since` on."""
        definitions, layouts = step.definitions.during(since, self.now), self.layouts(step, since)
        listed = {name for one in definitions for layout in layouts for name in layout.options(one.operation)}
        return listed | {report.machine for report in step.reports if report.machine}

    def route(self, job: Job) -> list[Step]:
        """The job's steps in order, where they form one chain."""
        return job.routes.at(self.now) or []

    def next_step(self, step: Step) -> Step | None:
        return step.definitions.at(self.now).next

    def following(self, step: Step) -> Placement | None:
        """The placement of the next step on the job's route."""
        following = self.next_step(step)
        return self.schedule.placements.get(following) if following else None

    def is_corrected(self) -> bool:
        """Whether an event in hand can overturn what was assumed of the past."""
        corrections = self.facts.corrections
        return bisect_left(corrections, self.since) < bisect_right(corrections, self.now)

    def fresh_reports(self, since: int | None = None) -> list[tuple[Report, Step]]:
        """The reports that a segment may be the answer to, or those from `since` on."""
        reports, since = self.facts.reports, self.since if since is None else since
        return reports[
            bisect_left(reports, since, key=_clock_of) : bisect_right(reports, self.now, key=_clock_of)
        ]

    def awaits_answer(self, step: Step) -> bool:
        """Whether the step has a report that does not bind yet."""
        return any(report.clock == self.now for report in step.reports)

    def is_heard_of(self, step: Step) -> bool:
        """Whether the step has a report of any kind."""
        return any(report.clock <= self.now for report in step.reports)

    def reported_by(self, step: Step) -> int:
        """The tick by which all has happened that the floor reported of the step."""
        report = step.last_report(self.now)
        return -FOREVER if report is None else report.by

    def may_be_stopped_at_once(self, step: Step, start: Report, until: int) -> bool:
        """Whether something else may have stopped the step between its start and the clock `until`."""
        others = (report for report, _ in self.fresh_reports(start.time) if report is not start)
        if any(report.clock <= until and report.kind != "progressed" for report in others):
            return True
        versions = (step.job.state, step.listed, self.facts.layouts)
        return any(len(timeline.during(start.clock, until)) > 1 for timeline in versions)

    def may_be_completed(self, placement: Placement) -> bool:
        """Whether it may be what a completion left, since all later starts may have been ignored."""
        for report in reversed(placement.step.reports):
            if report.clock <= self.now and (
                report.completed or (report.kind == "started" and not report.doubtful)
            ):
                return report.completed and placement.start <= report.by
        return False

    def may_have_begun(self, placement: Placement) -> bool:
        """Whether the placement is a fact, by a report or by assumption, and not merely a plan."""
        return self.is_reported(placement) or self._may_be_assumed(placement)

    def _may_be_assumed(self, placement: Placement) -> bool:
        layouts = self.facts.layouts.during(placement.start, self.now, placement.step.job.layout_number)
        return placement.start <= self.now and any(layout.assumes for layout in layouts)

    def may_have_run(self, old: Placement) -> bool:
        """The same for one that is being replaced: a report in hand makes no fact of an overdue plan."""
        return old.implied or any(self._reports_behind(old)) or self._may_be_assumed(old)

    def has_surely_run(self, old: Placement) -> bool:
        """Whether a placement that is being replaced was running, and not an older or a planned one."""
        for report in self._reports_behind(old):
            if report.clock == old.told and old.start < report.at:
                continue  # It may be an overdue plan, published just before that report came.
            is_own = old.start < report.at or self.revoked.get(old.step, -FOREVER) < report.clock
            return is_own and not report.doubtful and not report.completed and old.start <= report.at
        return old.start < self.now and all(layout.assumes for layout in self.layouts(old.step, old.begin))

    def _reports_behind(self, placement: Placement) -> Iterator[Report]:
        """The reports that the placement may stem from, or that it had foreseen to the tick, last first."""
        for report in reversed(placement.step.reports):
            is_foreseen = report.clock <= self.now and report.at == placement.start
            is_source = report.clock <= placement.told and placement.start <= report.by
            if report.kind in ("started", "completed") and (is_foreseen or is_source):
                yield report

    def is_free(self, placement: Placement) -> bool:
        """Whether the floor has had a say in the operation, so that the planning rules no longer bind it."""
        is_told = placement.implied or placement.step.last_report(self.now) is not None
        return is_told or self._may_be_implied_unseen(placement)

    def _may_be_implied_unseen(self, placement: Placement) -> bool:
        """Work of zero duration that a later step's report ends where it stood is not published again."""
        later = () if placement.takes_time else placement.step.successors
        reports = (report for step in later for report in step.reports if report.clock <= self.now)
        return any(
            report.kind in ("started", "completed") and not report.confirmed and placement.start <= report.by
            for report in reports
        )

    def is_reported(self, placement: Placement) -> bool:
        """Whether this very placement is the floor's, and not a new plan after an interruption."""
        return placement.implied or placement.start <= self.reported_by(placement.step)

    def when(self, instant: int) -> str:
        """An instant as the checked file spells it."""
        if instant >= FOREVER:
            return "further notice"
        return seconds(instant - self.facts.origin).removesuffix(" s") if self.static else spell(instant)


def _clock_of(entry: tuple[Report, Step]) -> int:
    return entry[0].clock


def seconds(length: int) -> str:
    return f"{length / SECOND:.6f}".rstrip("0").rstrip(".") + " s"
