"""The plan that `taktd solve` writes."""

from typing import Literal

from .segments import Output

Number = int | float


class PlannedOperation(Output):
    """Times are seconds, or the file's units, from the instance's start."""

    job: str
    operation: str
    machine: str
    setup_start: Number | None = None
    start: Number
    end: Number
    leave: Number | None = None
    resources: dict[str, int] | None = None
    setup_resources: dict[str, int] | None = None


class PlanFile(Output):
    """A plan for a static instance. `origin` is the instant of time 0, where the instance has dates."""

    v: Literal[1] = 1
    objective: Number
    status: Literal["feasible", "optimal"]
    lower_bound: Number
    origin: str | None = None
    operations: list[PlannedOperation]
