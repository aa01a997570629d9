"""What every rule looks at."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ...schemas.values import SECOND, spell
from .facts import Downtime, Facts, Step
from .layout import Layout
from .schedule import Placement, Schedule
from .timeline import FOREVER


class Remainder(NamedTuple):
    """Work was interrupted with between `least` and `most` of it done, and is to be resumed."""

    machine: str
    least: int
    most: int


class Trace(NamedTuple):
    """Work that left the schedule after it began, and so, surely or perhaps, left its family on a machine."""

    start: int
    family: str | None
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
    schedule: Schedule = field(default_factory=Schedule)
    revoked: dict[Step, int] = field(default_factory=dict)
    remainders: dict[Step, Remainder] = field(default_factory=dict)
    traces: dict[str, list[Trace]] = field(default_factory=lambda: defaultdict(list))
    set_up: set[Step] = field(default_factory=set)
    """Steps that began before the work ahead of them changed, so that their setup can no longer follow."""

    def layouts(self, step: Step, since: int) -> list[Layout]:
        """The layouts that can excuse work which began at `since`."""
        return self.facts.layouts.during(min(since, self.now), self.now, step.job.layout_number)

    def downtimes(self, placement: Placement) -> list[Downtime]:
        """The downtimes, known by now, that may concern a placement."""
        around = self.facts.downtimes[placement.machine].around(placement.begin - 1, self.now)
        return [downtime for downtime in around if downtime.known <= placement.end]

    def ends(self, downtime: Downtime) -> list[int]:
        return downtime.until.during(self.now, self.now)

    def following(self, step: Step) -> Placement | None:
        """The placement of the next step on the job's route."""
        return self.schedule.placements.get(step.next) if step.next else None

    def is_free(self, placement: Placement) -> bool:
        """Whether the floor has had a say in the operation, so that the planning rules no longer bind it."""
        return placement.implied or placement.step.last_report(self.now) is not None

    def is_reported(self, placement: Placement) -> bool:
        """Whether this very placement is the floor's, and not a new plan after an interruption."""
        report = placement.step.last_report(self.now)
        return placement.implied or (report is not None and placement.start <= report.by)

    def when(self, instant: int) -> str:
        """An instant as the checked file spells it."""
        if instant >= FOREVER:
            return "further notice"
        return seconds(instant - self.facts.origin).removesuffix(" s") if self.static else spell(instant)


def seconds(length: int) -> str:
    return f"{length / SECOND:.6f}".rstrip("0").rstrip(".") + " s"
