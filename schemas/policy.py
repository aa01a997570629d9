"""How a shop is planned: one document, TOML in files and JSON on the wire."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from .errors import InputError, explain, quote
from .text import read_text
from .values import Duration, Weight

Share = Annotated[float, Field(ge=0, le=1)]
ModelName = Annotated[str, Field(pattern=r"^\w[\w.-]*$", max_length=200)]
Patch = dict[str, Any]


class Section(BaseModel):
    """A table of the policy. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Objective(Section):
    """The weights of a sum to minimise. Every term is in seconds."""

    makespan: Weight = 0
    weighted_tardiness: Weight = 1
    weighted_completion: Weight = 0
    flow_time: Weight = 0
    start_delay: Weight = 0
    end_delay: Weight = 0
    setup_time: Weight = 0
    stability: Weight = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.__dict__.values()):
            raise InputError("at least one weight must be above 0")
        return self


TERMS = tuple(Objective.model_fields)


class Select(Section):
    """Which operations form the window. With no `size`, it is what the engine can handle in the budget."""

    method: str = "auto"
    size: int | None = Field(default=None, ge=1, le=10**9)
    model: ModelName | None = None


class Fix(Section):
    """Which operations keep their machine from the last plan."""

    method: str = "learned"
    threshold: Share = 0.9
    fraction: Share = 0.3
    model: ModelName | None = None


class Solve(Section):
    """What optimises the window, and for how many seconds at most."""

    engine: str = "auto"
    budget: Annotated[Duration, Field(le=3600)] = 1
    patience: Annotated[Duration, Field(le=3600)] | None = None
    headroom: Share = 0.1
    seed: int = Field(default=0, ge=0, lt=2**31)


class Retain(Section):
    """Which part of the plan is committed, and how far it may drift before it is committed again."""

    method: str = "time"
    freeze: Duration = 300
    count: int = Field(default=30, ge=1, le=10**9)
    fraction: Share = 0.4
    tolerance: Duration = 30


class Noise(Section):
    """How noisy durations are read, in shares of the planned duration."""

    prior: float = Field(default=0.3, gt=0, le=100)
    deadband: Share = 0.05


class Policy(Section):
    """The whole document."""

    v: Literal[1] = Field(default=1, exclude=True)
    objective: Objective = Objective()
    select: Select = Select()
    fix: Fix = Fix()
    solve: Solve = Solve()
    retain: Retain = Retain()
    noise: Noise = Noise()

    def patched(self, patch: Patch) -> "Policy":
        """This policy under a JSON merge patch; a null returns a key to its default."""
        document = self.model_dump()
        try:
            return Policy.model_validate(merge(document, patch))
        except ValidationError as error:
            keys = (f"{name}.{key}" for name, section in document.items() for key in section)
            raise explain(error, [*document, *keys]) from None


def merge(document: Patch, patch: Patch) -> Patch:
    """Apply a JSON merge patch (RFC 7386) to a copy of `document`."""
    merged = dict(document)
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, dict):
            inner = merged.get(key)
            merged[key] = merge(inner if isinstance(inner, dict) else {}, value)
        else:
            merged[key] = value
    return merged


def only(term: str) -> Patch:
    """The patch that makes `term` the whole objective."""
    if term not in TERMS:
        raise InputError(f"objective: {quote(term)} is not one of {', '.join(TERMS)}")
    return {"objective": {name: int(name == term) for name in TERMS}}


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_patch(file: Path | None = None, assignments: Iterable[str] = ()) -> Patch:
    """The patch that a policy file and `KEY=VALUE` assignments make together."""
    patch = read_toml(file) if file else {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, such as solve.budget=2, not {quote(assignment)}")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        patch = merge(patch, value)
    return patch
