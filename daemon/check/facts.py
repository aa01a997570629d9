"""What the events of one shop say, and when they said it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ...schemas.errors import quote
from ...schemas.events import Operation
from .layout import Layout
from .timeline import FOREVER, Timeline

Key = tuple[str, str]


class Pin(NamedTuple):
    machine: str
    start: int | None


class Report(NamedTuple):
    """A start or a completion, heard at `clock`. It happened by the tick `by`."""

    clock: int
    by: int
    machine: str | None
    completed: bool
    late: bool


class Estimate(NamedTuple):
    """A new duration; None where the length can no longer be known.

    `scopes` has the machine that it is for, or None for all. It has several where the segments of
    the same instant leave open which machine the operation was committed to.
    """

    clock: int
    seconds: float | None
    scopes: frozenset[str | None]


@dataclass(eq=False)
class Job:
    id: str
    arrival: int
    layout_number: int
    parallel: bool
    release: Timeline[int]
    due: int | None
    weight: float
    own_costs: dict[str, float | None]
    """By the names in `OWN_COSTS`."""
    steps: list["Step"] = field(default_factory=list)
    cancelled: int = FOREVER
    route: list["Step"] | None = None
    """The steps in order, where they form one chain."""


@dataclass(eq=False)
class Step:
    """An operation in its job."""

    job: Job
    id: str
    operation: Operation
    release: int | None
    due: int | None
    predecessors: list["Step"] = field(default_factory=list)
    successors: list["Step"] = field(default_factory=list)
    next: "Step | None" = None
    """The step behind it on its job's route."""
    pin: Timeline[Pin | None] = field(default_factory=lambda: Timeline(None))
    earlier_pin: Pin | None = None
    """The pin before one that was rejected. It still holds if that one never did."""
    reports: list[Report] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)

    def __str__(self) -> str:
        return name_of((self.job.id, self.id))

    def last_report(self, now: int) -> Report | None:
        return next((report for report in reversed(self.reports) if report.clock <= now), None)

    def estimated_between(self, since: int, until: int) -> bool:
        return any(since <= estimate.clock <= until for estimate in self.estimates)


def name_of(key: Key) -> str:
    return f"operation {quote(key[1])} of job {quote(key[0])}"


@dataclass(eq=False)
class Downtime:
    """Heard of at `known`, and said to last from `since`. A `doubtful` one excuses, but never accuses."""

    known: int
    since: int
    until: Timeline[int]
    doubtful: bool = False


class Downtimes:
    """One machine's downtimes in the order of their events, searchable once all are added."""

    def __init__(self) -> None:
        self.all: list[Downtime] = []
        self._unexpired: list[Downtime] = []
        self._horizons: list[int] = []

    def add(self, downtime: Downtime) -> None:
        self.all.append(downtime)
        self._unexpired.append(downtime)

    def in_force(self, clock: int) -> list[Downtime]:
        """Those that cover `clock`, which never goes back from one call to the next."""
        self._unexpired = [downtime for downtime in self._unexpired if clock < downtime.until.latest]
        return [downtime for downtime in self._unexpired if downtime.since <= clock]

    def around(self, since: int, now: int) -> list[Downtime]:
        """At least those that are known at `now`, and are not then thought to be over before `since`."""
        for downtime in self.all[len(self._horizons) :]:
            horizon = max(downtime.until.latest, downtime.until.clocks[-1], *self._horizons[-1:])
            self._horizons.append(horizon)
        first = bisect_left(self._horizons, min(since, now))
        return self.all[first : bisect_right(self.all, now, key=lambda downtime: downtime.known)]


class Change(NamedTuple):
    """What an event puts in doubt: `steps`, and the work within a span on a machine, or on all."""

    clock: int
    steps: list[Step]
    span: tuple[int, int] | None = None
    machine: str | None = None


@dataclass
class Facts:
    """One shop. `corrections` are the clocks of events that can overturn what was assumed of the past."""

    origin: int
    layouts: Timeline[Layout]
    jobs: dict[str, Job] = field(default_factory=dict)
    steps: dict[Key, Step] = field(default_factory=dict)
    downtimes: dict[str, Downtimes] = field(default_factory=lambda: defaultdict(Downtimes))
    changes: list[Change] = field(default_factory=list)
    corrections: list[int] = field(default_factory=list)
    reports: list[tuple[Report, Step]] = field(default_factory=list)
