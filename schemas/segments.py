"""What the daemon tells the factory."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field


class Output(BaseModel):
    """A published message. Readers pass over fields that they do not know."""

    def encode(self) -> bytes:
        """The message as one line of JSON."""
        return self.model_dump_json(exclude_none=True, by_alias=True).encode()


class Revocation(Output):
    """An operation that loses its commitment."""

    job: str
    operation: str
    reason: str


class Commitment(Output):
    """An operation's machine and time. It has a `reason` where it replaces an earlier commitment."""

    job: str
    operation: str
    machine: str
    setup_start: AwareDatetime | None = None
    start: AwareDatetime
    end: AwareDatetime
    leave: AwareDatetime | None = None
    resources: dict[str, int] | None = Field(default=None, description="Held from `start` to `end`.")
    setup_resources: dict[str, int] | None = Field(default=None, description="Held until `start`.")
    reason: str | None = None


class Segment(Output):
    """One change to a shop's committed schedule: remove `revoke`, then store `commit`."""

    v: Literal[1] = 1
    shop: str
    seq: int
    time: AwareDatetime
    policy: int
    causes: list[str] = []
    revoke: list[Revocation] = []
    commit: list[Commitment] = []
    more: bool | None = Field(default=None, description="The change goes on in the next segment.")


class Rejection(Output):
    """An event that was not applied, with its place in the log and the start of its text."""

    v: Literal[1] = 1
    shop: str
    topic: str | None = Field(default=None, description="The foreign topic, where a bridge rejects a record.")
    partition: int
    offset: int
    id: str | None = None
    code: str
    message: str
    event: str


class ShopWarning(Output):
    """Something was applied, but perhaps not as meant. It has the place of any event that caused it."""

    v: Literal[1] = 1
    shop: str
    code: str
    message: str
    time: AwareDatetime | None = None
    partition: int | None = None
    offset: int | None = None
    id: str | None = None
    repeat: bool = Field(default=False, exclude=True)
    """The shop has told it before, so it is only for a sender that waits."""
