"""What the HTTP routes take and answer, beside the messages. The OpenAPI document is made from these."""

from datetime import date
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from .forecasts import Forecast
from .layout import MachineCapacity
from .segments import Commitment, Output, Rejection, ShopWarning

Number = int | float
Document = dict[str, Any]
Figures = dict[str, Number]
JobMove = Literal["new", "waiting", "freed", "cancelled", "later", "earlier"]


class Refused(BaseModel):
    """Any answer other than success."""

    code: str
    message: str


class Accepted(BaseModel):
    """How many events are durable in the log."""

    accepted: int


class HeldLine(BaseModel):
    """An event that will be applied or rejected later."""

    line: int
    shop: str
    job: str | None = None
    message: str


class RejectedLine(Rejection):
    """A rejection, with its event's line in the request."""

    line: int


class WarnedLine(ShopWarning):
    """A warning, with its event's line in the request."""

    line: int


class Outcome(BaseModel):
    """What became of a request's events."""

    applied: int
    duplicates: int
    held: list[HeldLine]
    rejections: list[RejectedLine]
    warnings: list[WarnedLine]


class JobEntry(Forecast):
    """A job's forecast. Of a job that finished long ago, only the state is known."""

    labels: dict[str, str] | None = None
    quantity: Number | None = None


class OperationTimes(Output):
    """Where and when an operation runs, unless it is paused or unplanned."""

    operation: str
    state: Literal["finished", "running", "committed", "draft", "paused", "unplanned"]
    machine: str | None = None
    setup_start: AwareDatetime | None = None
    start: AwareDatetime | None = None
    end: AwareDatetime | None = None
    resources: dict[str, int] | None = None
    setup_resources: dict[str, int] | None = None


class JobDetails(JobEntry):
    """A job's forecast, its definition, and the times of its operations."""

    definition: Document | None = Field(default=None, description="A `job.replaced` that changes nothing.")
    operations: list[OperationTimes] | None = None


class WorkItem(OperationTimes):
    """An operation on a machine's work list, with its job's terms."""

    job: str
    quantity: Number
    labels: dict[str, str]
    due: AwareDatetime | None = None
    family: str | None = None


class DayLoad(Output):
    """A machine's seconds on one local day. Today's count from the present."""

    machine: str
    day: date
    open: Number = Field(description="In its shifts, and not down; times its capacity, unless unlimited.")
    planned: Number = Field(description="Committed and draft work, without setups.")
    setup: Number
    capacity: MachineCapacity | None = Field(default=None, description="Where it is not 1.")


class ResourceLoad(Output):
    """A resource's seconds on one local day, each times the amount. Today's count from the present."""

    resource: str
    day: date
    open: Number = Field(description="In its shifts, and not absent.")
    planned: Number = Field(description="Held by committed and draft work, without setups.")
    setup: Number


class CapacitySpan(BaseModel):
    """A time in which a resource departs from its usual capacity. It is 0 for an absence."""

    from_: AwareDatetime = Field(alias="from")
    until: AwareDatetime | None = Field(default=None, description="Left out where no end is known.")
    capacity: int


class ResourceEntry(Output):
    """A resource, with the changes of its capacity that are in force or ahead."""

    id: str
    groups: list[str]
    calendar: str | None = None
    capacity: int
    capacity_now: int = Field(description="Whatever its calendar.")
    changes: list[CapacitySpan]


class DeliveryEntry(BaseModel):
    """A delivery that is still to come."""

    time: AwareDatetime
    quantity: Number


class MaterialEntry(Output):
    """A material at present."""

    id: str
    stock: Number
    counted: Number | None = Field(default=None, description="The last count.")
    counted_at: AwareDatetime | None = None
    deliveries: list[DeliveryEntry]
    demand: Number = Field(description="Of the work that has not begun, without that of jobs on hold.")
    shortfall: Number = Field(description="The part of it that neither stock nor deliveries cover.")


class ScheduleEntry(Commitment):
    """An operation of the schedule. Only a committed one has a state."""

    family: str | None = None
    pinned: bool = False
    state: Literal["finished", "running", "ahead"] | None = None


class Cause(BaseModel):
    """A reason, and at most one of a machine, a resource or group of them, a material and another job."""

    reason: str
    machine: str | None
    resource: str | None = None
    material: str | None = None
    waits_for: str | None = None


class WaitingOperation(Cause):
    """An operation that cannot be planned now, and why."""

    job: str
    operation: str


class JobTerms(BaseModel):
    """A job of the schedule."""

    id: str
    due: AwareDatetime | None
    weight: Number
    quantity: Number
    cancelled: bool
    on_hold: bool
    labels: dict[str, str] = {}


class LateJob(Cause):
    """A job that is late, with what cost it most."""

    job: str
    due: AwareDatetime
    end: AwareDatetime | None
    tardiness: Number | None


class Span(BaseModel):
    """A break or a stop. `until` is null where no end is known."""

    from_: AwareDatetime = Field(alias="from")
    until: AwareDatetime | None
    name: str | None = None
    planned: bool = False


class MachineEntry(BaseModel):
    """A machine of the schedule."""

    id: str
    calendar: str | None
    downtime: list[Span]
    capacity: MachineCapacity = 1


class Gap(BaseModel):
    """The draft's objective, and what no draft goes below, in seconds."""

    objective: Number
    lower_bound: Number


class Schedule(BaseModel):
    """The committed and draft operations as of the segment `seq`."""

    shop: str
    seq: int
    time: AwareDatetime | None
    clock: Literal["wall", "event"]
    timezone: str | None
    buffers: str
    tracking: str
    policy: int
    freeze: Number
    committed: list[ScheduleEntry]
    draft: list[ScheduleEntry]
    waiting: list[WaitingOperation]
    jobs: list[JobTerms]
    late: list[LateJob]
    machines: list[MachineEntry]
    breaks: dict[str, list[Span]]
    gap: Gap


class Trend(BaseModel):
    """The key figures over time. Each sample has its `time`, and the figures by name."""

    shop: str
    interval: int
    samples: list[dict[str, AwareDatetime | Number]]
    optimising: bool = Field(description="Whether the draft may still improve without another event.")


class PolicyInForce(BaseModel):
    """A shop's whole policy."""

    version: int
    policy: Document


class Change(BaseModel):
    """A dotted key that differs between two policies."""

    key: str
    before: Any
    after: Any


class Signed(BaseModel):
    """When a change was logged, by whom and why."""

    time: AwareDatetime | None
    author: str | None
    reason: str | None


class PolicyVersion(PolicyInForce, Signed):
    """A version of the policy, and how it differs from the one before."""

    rollback: int | None
    changes: list[Change]
    overrides: Document


class Rollback(BaseModel):
    """The version to bring back."""

    version: int


class Comparison(BaseModel):
    """Two plans of the shop as it was at `time`."""

    time: AwareDatetime
    seq: int
    policy: int
    seconds: Number
    changes: list[Change]
    difference: Figures
    warnings: list[str]


class Supposed(BaseModel):
    """A merge patch to the policy, events that happen now, or both."""

    policy: Document | None = None
    events: list[Document] | None = None


class MovedJob(BaseModel):
    """A job whose end would change, by `shift` seconds."""

    job: str
    status: JobMove
    due: AwareDatetime | None
    before: AwareDatetime | None
    after: AwareDatetime | None
    shift: Number | None
    late_before: bool
    late_after: bool


class WhatIf(Comparison):
    """What would change."""

    shop: str
    before: Figures
    after: Figures
    revoked: int
    changed_jobs: int
    jobs: list[MovedJob]


class ShadowPatch(Signed):
    """A merge patch over the live policy."""

    patch: Document


class ShadowResults(Comparison):
    """The last run of the shadow policy."""

    live: Figures
    shadow: Figures


class Shadow(BaseModel):
    """The shadow policy, and its last results or why they failed."""

    shadow: ShadowPatch | None
    results: ShadowResults | None
    error: str | None


class Warmup(Output):
    """How far the daemon is with loading its kernels, which its first start has to compile."""

    stage: Literal["repair", "search", "ready"] = Field(
        description="No shop is served during `repair`. During `search`, plans are not optimised."
    )
    done: int
    total: int


class Probe(BaseModel):
    """A probe's answer."""

    status: str
