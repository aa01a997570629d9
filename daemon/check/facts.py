"""What the events of one shop say, and when they said it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...schemas.errors import quote
from ...schemas.events import Operation
from .durations import UNKNOWN, Durations
from .layout import Layout
from .timeline import FOREVER, Timeline

MILLION = 10**6
Key = tuple[str, str]
JobState = Literal["open", "paused", "cancelled"]
ReportKind = Literal["started", "completed", "paused", "progressed"]


class Pin(NamedTuple):
    machine: str
    start: int | None


class Report(NamedTuple):
    """What the floor did at `time`, which is in the tick `at`. It was heard at `clock`, in the tick `by`."""

    kind: ReportKind
    clock: int
    time: int
    at: int
    by: int
    machine: str | None
    confirmed: bool
    """The shop's tracking was `confirmed`."""
    doubtful: bool
    """A planner may have ignored it."""
    share: float
    """The share of the pieces that are done."""
    rework: bool = False
    resources: dict[str, int] | None = None

    @property
    def completed(self) -> bool:
        return self.kind == "completed"

    @property
    def late(self) -> bool:
        return self.time < self.clock


@dataclass(eq=False)
class Job:
    """It was `sent` at one time, and had its `arrival` at that or a later clock."""

    id: str
    arrival: int
    sent: int
    layout_number: int
    parallel: Timeline[bool]
    release: Timeline[int]
    due: int | None = None
    weight: float = 1
    quantities: Timeline[float] = field(default_factory=lambda: Timeline(1))
    links: Timeline[list[str]] = field(default_factory=lambda: Timeline([]))
    """The ids of the jobs that it waits for."""
    own_costs: dict[str, float | None] = field(default_factory=dict)
    """By the names in `OWN_COSTS`."""
    steps: list["Step"] = field(default_factory=list)
    """Those of its latest definition."""
    left_out: list["Step"] = field(default_factory=list)
    routes: Timeline[list["Step"] | None] = field(default_factory=lambda: Timeline(None))
    """The steps in order, where they form one chain."""
    state: Timeline[JobState] = field(default_factory=lambda: Timeline("open"))
    holds: list[tuple[int, int]] = field(default_factory=list)
    """The clock and the time of each `job.paused`."""
    late_states: set[int] = field(default_factory=set)
    """The clocks of the holds and cancellations that may have found it finished, and so changed nothing."""
    disordered: bool = False
    """At some time, a step of it may have begun while an earlier one was open."""

    @property
    def quantity(self) -> float:
        return self.quantities.latest


class Definition(NamedTuple):
    """An operation as its job stated it. `next` is the step behind it on the job's route."""

    operation: Operation
    predecessors: list["Step"]
    next: "Step | None"
    release: int | None
    due: int | None


@dataclass(eq=False)
class Step:
    """An operation in its job, through every definition of that job."""

    job: Job
    id: str
    arrival: int
    definitions: Timeline[Definition]
    durations: Timeline[Durations] = field(default_factory=lambda: Timeline(Durations({}, UNKNOWN)))
    listed: Timeline[bool] = field(default_factory=lambda: Timeline(True))
    is_added: bool = False
    """The job's first definition did not have it."""
    finished_by: int = FOREVER
    """When it was first defined anew though it may have been finished, and so have stayed as it was."""
    successors: dict["Step", None] = field(default_factory=dict)
    """Under any definition."""
    pin: Timeline[Pin | None] = field(default_factory=lambda: Timeline(None))
    earlier_pin: Pin | None = None
    """A pin that may or may not still hold, such as the one before a pin that was rejected."""
    reports: list[Report] = field(default_factory=list)

    def __str__(self) -> str:
        return name_of(self.key)

    @property
    def key(self) -> Key:
        return self.job.id, self.id

    @property
    def definition(self) -> Definition:
        return self.definitions.latest

    @property
    def operation(self) -> Operation:
        return self.definitions.latest.operation

    @property
    def is_wanted(self) -> bool:
        """Whether, as far as events have been read, its job lists it and is not cancelled."""
        return self.listed.latest and self.job.state.latest != "cancelled"

    def may_have_been_dropped(self, since: int, until: int) -> bool:
        """Whether its job was cancelled, or left it out, at some point in that time."""
        return "cancelled" in self.job.state.during(since, until) or not all(self.listed.during(since, until))

    def last_report(self, now: int) -> Report | None:
        """The last start or completion."""
        return self._last(now, ("started", "completed"))

    def last_word(self, now: int) -> Report | None:
        """The last start, completion or pause."""
        return self._last(now, ("started", "completed", "paused"))

    def _last(self, now: int, kinds: tuple[ReportKind, ...]) -> Report | None:
        for report in reversed(self.reports):
            if report.clock <= now and report.kind in kinds:
                return report
        return None

    def estimated_between(self, since: int, until: int) -> bool:
        """Whether an event in that time may have changed how much work is left."""
        counts = (report.clock for report in self.reports if report.kind == "progressed")
        return any(since <= clock <= until for clock in (*self.durations.clocks[1:], *counts))


def needs_buffers(operation: Operation) -> bool:
    """Whether it has something that a blocking shop refuses."""
    extras = operation.needs, operation.setup_needs, operation.consumes, operation.transfer_batch
    return bool(operation.setup) or any(extras)


def name_of(key: Key) -> str:
    return f"operation {quote(key[1])} of job {quote(key[0])}"


@dataclass(eq=False)
class Downtime:
    """Heard of at `known`, and said to last from `since`. A `doubtful` one excuses, but never accuses."""

    known: int
    since: int
    until: Timeline[int]
    starts: set[int]
    """The starts of the events that stated it."""
    planned: bool
    named: bool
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

    def move_end(self, downtime: Downtime, clock: int, until: int) -> None:
        """Give a downtime a new end, which may bring it back into force."""
        downtime.until.change(clock, until)
        if downtime not in self._unexpired:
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


class CapacityChange(NamedTuple):
    """A resource's capacity for a span of time, as heard at `known`."""

    since: int
    until: int
    capacity: int
    known: int


def capacity_at(changes: tuple[CapacityChange, ...], time: int, usual: int) -> int:
    """Where changes overlap, the last one holds."""
    return next((one.capacity for one in reversed(changes) if one.since <= time < one.until), usual)


class Stock(NamedTuple):
    """A material's `amount` as of `counted`, heard at `clock`, and the times and amounts that come on top."""

    amount: int
    counted: int
    clock: int
    deliveries: list[tuple[int, int]]


def millionths(amount: float) -> int:
    return round(amount * MILLION)


class Change(NamedTuple):
    """What an event puts in doubt.

    That is `steps`, the work within a span on a machine or on all, and the use of a resource or a material.
    """

    clock: int
    steps: list[Step]
    span: tuple[int, int] | None = None
    machine: str | None = None
    resource: str | None = None
    material: str | None = None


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
    named_machines: set[str] = field(default_factory=set)
    capacities: dict[str, Timeline[tuple[CapacityChange, ...]]] = field(
        default_factory=lambda: defaultdict(lambda: Timeline(()))
    )
    stocks: dict[str, Timeline[Stock]] = field(
        default_factory=lambda: defaultdict(lambda: Timeline(Stock(0, -FOREVER, -FOREVER, [])))
    )
    consumers: dict[str, dict[Step, None]] = field(default_factory=lambda: defaultdict(dict))
    """By material, the steps that have ever consumed it."""
    waiting: dict[str, dict[Job, None]] = field(default_factory=lambda: defaultdict(dict))
    """By a job's id, the jobs that have ever waited for it."""
