"""What the factory tells the daemon."""

from collections import Counter
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, model_validator
from pydantic_core import to_json

from .errors import InputError, quote
from .layout import Calendar, CalendarEntries, Machine, MachineCapacity, Message, Resource, Setup, Zone
from .values import (
    Consumption,
    CutRemark,
    Duration,
    Exponent,
    Id,
    Instant,
    Labels,
    Needs,
    Pieces,
    Remark,
    Units,
    Version,
    Weight,
    limits_of,
)

Buffers = Literal["unlimited", "blocking", "blocking-swap"]
MOST_DELIVERIES = 1_000
OWN_COSTS = ("tardiness_weight", "completion_weight", "exponent")
"""A job's weights for one term each, in place of `weight`, and the power to which both terms take seconds."""


def _require_unique(ids: Iterable[str], field: str) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise InputError(f"{field}: the id {quote(name)} is used {count} times")


class Envelope(Message):
    """The fields of every event. `ce_source` is a CloudEvent's source, within which its id is unique."""

    type: str
    id: Id | None = None
    ce_source: str | None = None
    shop: Id | None = None
    time: Instant | None = None
    v: Literal[1] = 1
    author: CutRemark = Field(default=None, description="Who sent it.")
    reason: CutRemark = Field(default=None, description="Why.")

    def encode(self) -> bytes:
        """The event as one line of JSON, with its type and the fields that were given."""
        return to_json({"type": self.type} | self.model_dump(mode="json", exclude_unset=True))


class ShopConfigured(Envelope):
    """The shop's layout. Sent again, it replaces the fields that it names and keeps the others."""

    type: Literal["shop.configured"] = "shop.configured"
    machines: list[Machine] | None = None
    buffers: Buffers = "unlimited"
    tracking: Literal["assumed", "reported", "confirmed"] = "assumed"
    on_breakdown: Literal["resume", "restart"] = "resume"
    timezone: Zone | None = None
    resolution: Duration = 1.0
    calendars: dict[Id, Calendar] = Field(default_factory=dict)
    setups: list[Setup] = Field(default_factory=list)
    resources: list[Resource] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        limits_of(info).require("machines", len(self.machines or ()), "machines: their number")
        _require_unique((machine.id for machine in self.machines or ()), "machines")
        limits_of(info).require("resources", len(self.resources), "resources: their number")
        _require_unique((resource.id for resource in self.resources), "resources")
        if not 0.001 <= self.resolution <= 86_400:
            raise InputError(f"resolution: must be from 0.001 to 86400 seconds, not {self.resolution:g}")
        return self


class ShopRemoved(Envelope):
    """Drops the shop's state. If the shop comes again, its `seq` goes on."""

    type: Literal["shop.removed"] = "shop.removed"


class CalendarUpdated(Envelope, CalendarEntries):
    """Withdraws the entries under `remove` from one calendar, and adds `shifts` and `closed`."""

    type: Literal["calendar.updated"] = "calendar.updated"
    calendar: Id
    remove: CalendarEntries = Field(default_factory=CalendarEntries)


class MachineAdded(Envelope):
    """Adds one machine. Of one that is there, it changes the fields that it names."""

    type: Literal["machine.added"] = "machine.added"
    machine: Id
    groups: list[Id] | None = None
    calendar: Id | None = None
    capacity: MachineCapacity | None = None


class MachineRemoved(Envelope):
    """Takes one machine out of the shop."""

    type: Literal["machine.removed"] = "machine.removed"
    machine: Id


class ResourceUpdated(Envelope):
    """A resource's capacity, now or `from` a time. It is 0 for an absence."""

    type: Literal["resource.updated"] = "resource.updated"
    resource: Id
    capacity: Units
    from_: Instant | None = Field(default=None, alias="from")
    until: Instant | None = None


class Delivery(Message):
    """So much of a material is there from `time` on."""

    time: Instant
    quantity: Pieces


class MaterialUpdated(Envelope):
    """A count of a material's `stock`, and all `deliveries` still to come. One that is left out stays."""

    type: Literal["material.updated"] = "material.updated"
    material: Id
    stock: Pieces | None = None
    deliveries: list[Delivery] | None = Field(default=None, max_length=MOST_DELIVERIES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stock is None and self.deliveries is None:
            raise InputError("stock or deliveries is required")
        return self


class Operation(Message):
    """One step of a job, on one of `machines` or on any machine of `group`.

    It starts `min_lag` or more after everything in `after` has ended. `due` is a wish, not a deadline.
    With `per_piece` its durations are for one piece. Its own `setup` comes on top of any changeover.
    It holds its `needs` while it runs and its `setup_needs` while it is set up, and `consumes` at its start.
    With a `transfer_batch`, the next steps may start once so many pieces are done.
    """

    id: Id | None = None
    machines: dict[Id, Duration] | None = Field(default=None, min_length=1)
    group: Id | None = None
    duration: Duration | None = None
    after: list[Id] | None = None
    release: Instant | None = None
    due: Instant | None = None
    min_lag: Duration = 0.0
    family: Id | None = None
    pausable: bool = True
    per_piece: bool | None = None
    setup: Duration = 0.0
    needs: Needs | None = None
    setup_needs: Needs | None = None
    consumes: Consumption | None = None
    transfer_batch: Pieces | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.machines is None and (self.group is None or self.duration is None):
            raise InputError("needs machines, or group and duration")
        if self.machines is not None and (self.group is not None or self.duration is not None):
            raise InputError("has machines, so it must not have group or duration")
        return self


class JobEvent(Envelope):
    """An event about one job."""

    job: Id


class JobDefinition(JobEvent):
    """A whole job. Unless `parallel`, one of its operations runs at a time. It waits for the jobs `after`."""

    operations: list[Operation] = Field(min_length=1)
    release: Instant | None = None
    due: Instant | None = None
    weight: Weight = 1.0
    tardiness_weight: Weight | None = None
    completion_weight: Weight | None = None
    exponent: Exponent | None = None
    parallel: bool = False
    quantity: Pieces = 1.0
    labels: Labels | None = None
    after: list[Id] | None = None
    managed_by: Remark = Field(
        default=None, description="Who creates the job. Later events leave it as it is."
    )

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict) and isinstance(value.get("operations"), list):
            limits_of(info).require("job_operations", len(value["operations"]), "operations: their number")
        return value

    @model_validator(mode="after")
    def _check_graph(self, info: ValidationInfo) -> Self:
        _require_unique(self.operation_ids(), "operations")
        self.topological_order()
        if self.after:
            limits_of(info).require("job_links", len(self.after), "after: the number of jobs")
        if not self.parallel and any(one.transfer_batch for one in self.operations) and self.loose_end():
            raise InputError(
                "transfer_batch: the job's operations must form one chain, or it must be parallel"
            )
        return self

    def loose_end(self) -> tuple[int, int] | None:
        """The positions of two operations of which neither has to come first; None for a chain."""
        after = self.predecessors()
        return next(((a, b) for a, b in pairwise(self.topological_order()) if a not in after[b]), None)

    def operation_ids(self) -> list[str]:
        """Each operation's id; by default its position."""
        return [operation.id or str(position) for position, operation in enumerate(self.operations)]

    def predecessors(self) -> list[list[int]]:
        """For each operation, the positions of those that it comes after."""
        positions = {name: position for position, name in enumerate(self.operation_ids())}
        graph = []
        for position, operation in enumerate(self.operations):
            if operation.after is None:
                graph.append([position - 1] if position else [])
                continue
            for name in operation.after:
                if name not in positions:
                    raise InputError(
                        f"operations[{position}].after: the job has no operation {quote(name)}; "
                        "to wait for another job, name it in the job's own `after`"
                    )
            graph.append(sorted({positions[name] for name in operation.after}))
        return graph

    def topological_order(self) -> list[int]:
        """The operations' positions, each behind its predecessors."""
        if all(operation.after is None for operation in self.operations):
            return list(range(len(self.operations)))
        graph = self.predecessors()
        if all(before < position for position, befores in enumerate(graph) for before in befores):
            return list(range(len(graph)))
        try:
            return list(TopologicalSorter(dict(enumerate(graph))).static_order())
        except CycleError as error:
            ids = self.operation_ids()
            cycle = " -> ".join(ids[position] for position in error.args[1][:10])
            raise InputError(f"operations: after forms a cycle, {cycle}") from None


class JobArrived(JobDefinition):
    """A new job."""

    type: Literal["job.arrived"] = "job.arrived"


class JobReplaced(JobDefinition):
    """Creates the job or brings it up to date. Operations match by id, and work that has begun stays."""

    type: Literal["job.replaced"] = "job.replaced"


class JobUpdated(JobEvent):
    """New terms for a job. With `operation`, `release` and `due` are that operation's.

    A null removes `release`, `due` or one of the job's own costs.
    """

    type: Literal["job.updated"] = "job.updated"
    operation: Id | None = None
    release: Instant | None = None
    due: Instant | None = None
    weight: Weight | None = None
    tardiness_weight: Weight | None = None
    completion_weight: Weight | None = None
    exponent: Exponent | None = None
    quantity: Pieces | None = None
    labels: Labels | None = None


class JobPaused(JobEvent):
    """Puts the job on hold: its open work is not planned, and it does not count as late."""

    type: Literal["job.paused"] = "job.paused"


class JobResumed(JobEvent):
    """Ends the job's hold."""

    type: Literal["job.resumed"] = "job.resumed"


class JobCancelled(JobEvent):
    """Drops the job's unfinished work."""

    type: Literal["job.cancelled"] = "job.cancelled"


class MachineDown(Envelope):
    """A stop, now or `from` a time. Without `until` it lasts until `machine.up`.

    Sent again with the same name in `downtime`, it moves that stop. Work treats a `planned` stop as a break.
    """

    type: Literal["machine.down"] = "machine.down"
    machine: Id
    from_: Instant | None = Field(default=None, alias="from")
    until: Instant | None = None
    downtime: Id | None = None
    planned: bool | None = None


class DowntimeCancelled(Envelope):
    """Withdraws a named stop, or ends it where it is under way."""

    type: Literal["downtime.cancelled"] = "downtime.cancelled"
    machine: Id
    downtime: Id


class MachineUp(Envelope):
    """Ends the machine's current downtime."""

    type: Literal["machine.up"] = "machine.up"
    machine: Id


class OperationEvent(JobEvent):
    """An event about one operation."""

    operation: Id


class DurationUpdated(OperationEvent):
    """A new duration: exact, or with `stddev` one noisy observation to combine with the earlier ones."""

    type: Literal["duration.updated"] = "duration.updated"
    duration: Duration | None = None
    remaining: Duration | None = None
    machine: Id | None = None
    stddev: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.duration is None) == (self.remaining is None):
            raise InputError("exactly one of duration and remaining is required")
        return self


class FloorReport(OperationEvent):
    """What the floor did, as planned or not."""


class OperationStarted(FloorReport):
    """The floor began an operation, or went on with it. `duration` is that of rework.

    `resources` are who and what it runs with, where that is not as planned.
    """

    type: Literal["operation.started"] = "operation.started"
    machine: Id | None = None
    resources: Needs | None = None
    duration: Duration | None = None


class OperationPaused(FloorReport):
    """The floor stopped an operation, which keeps its progress."""

    type: Literal["operation.paused"] = "operation.paused"


class OperationResumed(FloorReport):
    """The floor went on with an operation."""

    type: Literal["operation.resumed"] = "operation.resumed"
    machine: Id | None = None


class OperationProgressed(FloorReport):
    """So many pieces of the job's quantity are `done` in all."""

    type: Literal["operation.progressed"] = "operation.progressed"
    done: Pieces


class OperationCompleted(FloorReport):
    """The floor finished an operation."""

    type: Literal["operation.completed"] = "operation.completed"
    machine: Id | None = None


class OperationPinned(OperationEvent):
    """Holds an operation to a machine, and with `start` to a time."""

    type: Literal["operation.pinned"] = "operation.pinned"
    machine: Id
    start: Instant | None = None


class OperationUnpinned(OperationEvent):
    """Lifts an operation's pin."""

    type: Literal["operation.unpinned"] = "operation.unpinned"


class PolicyEvent(Envelope):
    """An event about the policy, with who and why. It is refused unless `if_version` is in force."""

    author: Remark = None
    reason: Remark = None
    if_version: Version | None = None


class PolicyChanged(PolicyEvent):
    """A JSON merge patch to the shop's policy."""

    type: Literal["policy.changed"] = "policy.changed"
    policy: dict[str, Any]


class PolicyRolledBack(PolicyEvent):
    """Brings an earlier version of the policy back, as a new version."""

    type: Literal["policy.rolled_back"] = "policy.rolled_back"
    version: Version


class PolicyShadowed(PolicyEvent):
    """A JSON merge patch to try beside the live policy, in place of any other. A null ends the shadow."""

    type: Literal["policy.shadowed"] = "policy.shadowed"
    policy: dict[str, Any] | None


class ClockTicked(Envelope):
    """Moves the event clock."""

    type: Literal["clock.ticked"] = "clock.ticked"


Event = (
    ShopConfigured
    | ShopRemoved
    | CalendarUpdated
    | MachineAdded
    | MachineRemoved
    | ResourceUpdated
    | MaterialUpdated
    | JobArrived
    | JobReplaced
    | JobUpdated
    | JobPaused
    | JobResumed
    | JobCancelled
    | MachineDown
    | MachineUp
    | DowntimeCancelled
    | DurationUpdated
    | OperationStarted
    | OperationPaused
    | OperationResumed
    | OperationProgressed
    | OperationCompleted
    | OperationPinned
    | OperationUnpinned
    | PolicyChanged
    | PolicyRolledBack
    | PolicyShadowed
    | ClockTicked
)
EVENT_TYPES: dict[str, type[Event]] = {model.model_fields["type"].default: model for model in get_args(Event)}
