"""When a job is expected to end."""

from typing import Literal

from pydantic import AwareDatetime, Field

from .segments import Output

JobStatus = Literal["planned", "running", "waiting", "on_hold", "finished", "cancelled"]


class Forecast(Output):
    """A job's end by the committed work and the draft. It has none while some of its work is not planned."""

    v: Literal[1] = 1
    shop: str
    job: str
    time: AwareDatetime
    end: AwareDatetime | None = None
    due: AwareDatetime | None = None
    tardiness: int | float | None = Field(default=None, description="The seconds from `due` to `end`, or 0.")
    reason: str | None = Field(
        default=None, description="What cost a late job most, or holds up a waiting one."
    )
    machine: str | None = Field(default=None, description="The reason names at most one of these four.")
    resource: str | None = Field(default=None, description="A resource, or a group of them.")
    material: str | None = None
    waits_for: str | None = Field(default=None, description="Another job.")
    state: JobStatus = Field(description="On the topic, a running job counts as `planned`.")
