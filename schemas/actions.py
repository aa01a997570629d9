"""What the routes tell of people's changes to a shop: those that were made, and those of a workbook."""

from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from .segments import Output


class Action(Output):
    """An applied event that has an `author` or a `reason`, and what it was about."""

    time: AwareDatetime
    type: str
    id: str | None = None
    author: str | None = None
    reason: str | None = None
    count: int = Field(description="How many such events came in a row. The other fields are the first's.")
    job: str | None = None
    operation: str | None = None
    machine: str | None = None
    resource: str | None = None
    material: str | None = None
    calendar: str | None = None
    terms: dict[str, Any] = Field(description="Its times and amounts, such as `due`, `until` and `weight`.")


class WorkbookChange(BaseModel):
    """An order, or a part of the layout, that differs."""

    verb: Literal["add", "change", "remove"]
    subject: str
    detail: str


class WorkbookChanges(BaseModel):
    """How a workbook differs from a shop. Sending `events` in order brings the shop in line."""

    shop: str
    new_shop: bool
    read: str = Field(description="What the file was read as.")
    facts: list[tuple[str, str]] = Field(description="How it was read, by topic.")
    doubts: list[str] = Field(description="Where that may not be what its author meant.")
    changes: list[WorkbookChange]
    notes: list[str] = Field(description="Differences that are left as they are.")
    removes_many: str | None = Field(description="A sentence, if over a fifth of something would go.")
    events: list[dict[str, Any]]
