"""A shop's state, as it lives in memory and as it is stored.

Instants are microseconds since the epoch and spans are microseconds. Each class is stored as JSON under
a key of its own, so that a checkpoint costs what changed. A field that an older release may pass over
can be added with a default; any other change needs a new `FORMAT` and a migration.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import Field

from .events import ShopConfigured
from .values import SECOND, Id

FORMAT = 3
FOREVER = 2**61
MILLIONTHS = 10**6


class Configuration(ShopConfigured):
    """The layout as all events so far have left it."""

    open_list: bool = False
    """No list of machines was given, so `machines` has only those added singly, and any other is let in."""
    removed: list[Id] = Field(default_factory=list)
    """The machines that are not let in, even so."""


class Use(NamedTuple):
    """So much of a resource is held while an operation runs, or while it is set up."""

    resource: str
    amount: int
    in_setup: bool = False


class Slot(NamedTuple):
    """Where and when an operation is committed. Without a setup, `setup_start` is `start`."""

    machine: str
    setup_start: int
    start: int
    end: int
    uses: tuple[Use, ...] = ()

    def resources(self, *, in_setup: bool = False) -> dict[str, int]:
        """The amounts that it holds while it runs, or while it is set up."""
        return {use.resource: use.amount for use in self.uses if use.in_setup == in_setup}


class Origin(NamedTuple):
    """An event's place in the log, its id and the start of its text: all that a rejection needs."""

    partition: int
    offset: int
    id: str | None = None
    text: str = ""


class Pin(NamedTuple):
    """An operation's pinned machine and perhaps start, and the event that asked for it."""

    machine: str
    start: int | None
    origin: Origin


class Turn(NamedTuple):
    """A place on a blocking shop's way out: lower numbers take the machine first."""

    machine: str
    number: int


class Stranded(NamedTuple):
    """A job that has been on a machine `since` the start of interrupted work, until that starts again."""

    job: str
    serial: int
    since: int


class Stop(NamedTuple):
    """Downtime as it was reported. The end is `FOREVER` until `machine.up`."""

    start: int
    end: int
    name: str | None = None
    planned: bool = False


class Belief(NamedTuple):
    """What the noisy observations of a duration add up to."""

    mean: float
    variance: float


@dataclass(slots=True, eq=False)
class OperationState:
    """An operation. `serial` is unique in the shop, and `after` holds places in its job's list."""

    serial: int
    job: str
    id: str
    after: list[int]
    durations: dict[str, int]
    """By machine. For an operation of a `group`, only those that differ from `group_duration`."""
    group: str | None = None
    group_duration: int = 0
    release: int | None = None
    due: int | None = None
    lag: int = 0
    family: str | None = None
    pausable: bool = True
    per_piece: bool = False
    setup: int = 0
    needs: dict[str, int] | None = None
    setup_needs: dict[str, int] | None = None
    consumes: dict[str, int] | None = None
    """In millionths, as are all amounts of material."""
    supplied: bool = False
    """What it `consumes` has left the stock."""
    transfer_batch: float | None = None
    stated: dict[str, float] | None = None
    """The seconds in its definition, by machine or group, where a quantity or an update made them differ."""
    beliefs: dict[str, Belief] = field(default_factory=dict)
    pin: Pin | None = None
    slot: Slot | None = None
    rank: int = 0
    """Counts commitments, and so orders operations of zero duration at one instant."""
    started: bool = False
    """Its start is a fact, not an assumption."""
    completed: bool = False
    """Its end is a fact."""
    implied: bool = False
    """It is complete only because later work was reported."""
    archived: bool = False
    """It has left its machine's line, and only a floor report can bring it back."""
    progress: int = 0
    """The work done before `progress_at`, or before its slot where that is None."""
    progress_at: int | None = None
    held_on: str | None = None
    """The machine on which it stopped half done; only the rest is planned, and only there."""
    paused: bool = False
    """The floor has paused it, so it is not assumed to go on."""
    run_start: int | None = None
    """When its last run began, once the floor has started it or it has been stopped."""
    overtime: int = 0
    """The end of the break in which the floor started it, and through which it runs."""
    uncut_end: int = 0
    """When it would have ended, where it is `implied`."""
    lost: int = 0
    """The time that breakdowns made it lose."""
    leave: int | None = None
    """In a blocking shop, as it was last published."""
    left: int | None = None
    """When its job is off the machine, whenever the next operation may start."""
    turn: Turn | None = None
    """Its place on the way out, while its job holds a machine and it is not committed."""

    def last_turn(self) -> Turn | None:
        """Its turn. With a slot it comes before all that have none, in the order of commitment."""
        return self.turn if self.slot is None else Turn(self.slot.machine, self.rank - FOREVER)


@dataclass(slots=True, eq=False)
class JobState:
    """A job, with each operation behind its predecessors."""

    id: str
    arrival: int
    operations: list[OperationState]
    release: int | None = None
    due: int | None = None
    weight: float = 1.0
    parallel: bool = False
    cancelled: bool = False
    tardiness_weight: float | None = None
    completion_weight: float | None = None
    exponent: float | None = None
    quantity: float = 1.0
    labels: dict[str, str] | None = None
    on_hold: bool = False
    last_hold: tuple[int, int] | None = None
    """From when and until when it was last on hold."""
    managed_by: str | None = None
    after: list[str] | None = None
    """The jobs that it waits for."""
    cleared: dict[str, int] | None = None
    """Those of them that have left the state, with their ends; 0 where that is not known or was none."""

    def tardiness_cost(self, late: int) -> float:
        """What so many microseconds past due add to the weighted tardiness, in microseconds."""
        return self._cost(self.tardiness_weight, late)

    def completion_cost(self, span: int) -> float:
        """What a completion so many microseconds from now adds to the weighted completion, likewise."""
        return self._cost(self.completion_weight, span)

    def _cost(self, weight: float | None, span: int) -> float:
        counted = span if self.exponent is None else SECOND * (max(0, span) / SECOND) ** self.exponent
        return float((self.weight if weight is None else weight) * counted)


@dataclass(slots=True, eq=False)
class MachineState:
    """A machine. `free` is as its archived work left it, and `family` as that or interrupted work did."""

    id: str
    downtime: list[Stop] = field(default_factory=list)
    """They may overlap."""
    up_at: int = 0
    """The time of the latest `machine.up`."""
    free: int = 0
    family: str | None = None
    used: bool = False
    """Whether it has had work, and so has a `family` to change from."""
    family_since: int = 0
    """When the work began that left the `family`. Earlier work in its line has no say."""
    stranded: Stranded | None = None
    place: int = 0
    """Orders the shop's machines as they came, from 1. Those from format 1 have none, and go by their ids."""


class CapacityChange(NamedTuple):
    """A resource's capacity for a span of time, which may end `FOREVER`."""

    start: int
    end: int
    capacity: int


@dataclass(slots=True, eq=False)
class ResourceState:
    """How a resource departs from its layout. Where changes overlap, the last one holds."""

    id: str
    changes: list[CapacityChange] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class MaterialState:
    """A material. `stock` is its last count, less what has been `supplied` since, and may be negative."""

    id: str
    stock: int = 0
    counted_at: int = 0
    counted: int | None = None
    """That count itself, by which a sync tells a new one."""
    deliveries: list[tuple[int, int]] = field(default_factory=list)
    """The times and amounts of those that `stock` does not include, in order."""


@dataclass(slots=True)
class Totals:
    """The results of the jobs that are done."""

    jobs: int = 0
    late_jobs: int = 0
    weighted_tardiness: float = 0.0
    flow_time: int = 0
    last_end: int = 0


@dataclass(slots=True)
class Header:
    """The shop's counters."""

    v: int = FORMAT
    clock: int | None = None
    opened: int | None = None
    """The clock's first value."""
    seq: int = 0
    serials: int = 0
    ranks: int = 0
    totals: Totals = field(default_factory=Totals)
    removed: bool = False
    """No event has reached the shop since `shop.removed`."""


@dataclass(slots=True)
class PolicyState:
    """A version of the policy, and the patch by which it differs from the daemon's own.

    The shadow is stored as one too: a patch over the live policy, with the version at which it was set.
    """

    version: int
    document: dict[str, Any]
    overrides: dict[str, Any]
    time: int | None = None
    """When the change was logged."""
    author: str | None = None
    reason: str | None = None
    event: str | None = None
    """The id of the event that made it."""
    rollback: int | None = None
    """The version that it brings back."""


class HeldEvent(NamedTuple):
    """An event that waits for its job to arrive, `until` it is rejected."""

    job: str
    until: int
    event: str
    origin: Origin
