"""How a shop is planned: one document, TOML in files and JSON on the wire."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from .errors import InputError, explain, quote
from .text import read_text
from .values import Duration, Weight

Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[Duration, Field(le=3600)]
ModelName = Annotated[str, Field(pattern=r"^\w[\w.-]*$", max_length=200)]
Patch = dict[str, Any]
Preset = Literal["fast", "balanced", "quality", "stable"]
PRESETS: dict[Preset, Patch] = {
    "fast": {"solve": {"budget": 0.05}},
    "balanced": {},
    "quality": {"solve": {"budget": 3}, "fix": {"method": "hint"}, "retain": {"freeze": 30}},
    "stable": {"objective": {"stability": 0.015}, "fix": {"threshold": 0.9}},
}
"""How each preset differs from the defaults."""
AS_STATED: Patch = {"solve": {"headroom": 0, "steadiness": 0}, "noise": {"caution": 0}}
"""For a static instance: nothing more will arrive, nobody has prepared any work, and durations are exact."""


class Section(BaseModel):
    """A table of the policy. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Objective(Section):
    """The weights of a sum to minimise. Every term is in seconds."""

    makespan: Weight = Field(default=0, description="When the last job completes.")
    weighted_tardiness: Weight = Field(default=1, description="Each job's weight times its time past due.")
    weighted_completion: Weight = Field(default=0, description="Each job's weight times its completion.")
    flow_time: Weight = Field(default=0, description="Each job's time from release to completion.")
    start_delay: Weight = Field(default=0, description="Each operation's time from release to start.")
    end_delay: Weight = Field(default=0, description="Each operation's time past its own due date.")
    setup_time: Weight = Field(default=0, description="All setups.")
    stability: Weight = Field(
        default=0, description="The duration of work that changes machine, plus each postponement."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.__dict__.values()):
            raise InputError("at least one weight must be above 0")
        return self


TERMS = tuple(Objective.model_fields)


class Select(Section):
    """Which operations form the window."""

    method: str = Field(
        default="auto",
        description="How the window is chosen from the backlog.",
        examples=["auto", "learned", "greedy", "earliest", "random"],
    )
    size: int | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Operations in the window; by default what the engine can handle in the budget.",
    )
    strategy: Literal["guided", "greedy"] = Field(
        default="guided", description="How `learned` picks several jobs at once."
    )
    model: ModelName | None = Field(
        default=None, description="A selector in the folder of models; by default the shipped one."
    )


class Fix(Section):
    """Which operations keep their machine from the last plan."""

    method: str = Field(
        default="learned",
        description="How the operations that keep their machine are chosen.",
        examples=["learned", "none", "hint", "first", "random", "oracle"],
    )
    threshold: Share = Field(
        default=0.98, description="The predicted probability of staying from which `learned` fixes."
    )
    fraction: Share = Field(default=0.3, description="The share that `first` and `random` fix.")
    model: ModelName | None = Field(
        default=None, description="A fixer in the folder of models; by default the shipped one."
    )


class Solve(Section):
    """What optimises the window, and for how many seconds at most."""

    engine: str = Field(
        default="auto",
        description="What optimises the window.",
        examples=["auto", "search", "cpsat", "dispatch", "bottleneck", "dd", "mip", "dp", "dp-lns", "neural"],
    )
    budget: Seconds = Field(default=1, description="The most seconds per solve; 0 turns optimisation off.")
    patience: Seconds | None = Field(
        default=None, description="The seconds without a better plan after which a solve stops."
    )
    background: Seconds | None = Field(
        default=None,
        description="The most seconds for which idle workers improve an order book's draft after a change; "
        "by default 120 in a daemon, and offline 15 times the budget once a quarter of the book is new.",
    )
    steadiness: float = Field(
        default=0.5,
        ge=0,
        le=1e6,
        description="What a change to an order book's near future must gain, in mean durations of a mean "
        "job's tardiness.",
    )
    headroom: Share = Field(
        default=0.1, description="How much room a due-date objective leaves for work still to arrive."
    )
    seed: int = Field(default=0, ge=0, lt=2**31, description="The seed of the solver's random choices.")
    rule: Literal["best", "atc", "mor", "mwr", "spt"] = Field(
        default="best", description="The rule of `dispatch`; `best` tries those that suit the objective."
    )
    width: int | None = Field(
        default=None, ge=1, le=10**6, description="States per layer; by default 400 for `dd` and 5 for `dp`."
    )
    refine: bool = Field(default=False, description="Whether Balas's refinement follows the engine.")
    memory: int = Field(
        default=256, ge=1, le=10**6, description="The most megabytes of states in `dd`, `dp` and `dp-lns`."
    )


class Retain(Section):
    """Which part of the plan is committed, and how far it may drift before it is committed again."""

    method: str = Field(
        default="time",
        description="How the work to commit is chosen.",
        examples=["time", "count", "fraction", "earliest-completion"],
    )
    freeze: Duration = Field(default=300, description="How many seconds ahead `time` commits work.")
    count: int = Field(default=30, ge=1, le=10**9, description="The operations that `count` commits at once.")
    fraction: Share = Field(default=0.4, description="The share of the draft that `fraction` commits.")
    tolerance: Duration = Field(
        default=30, description="The seconds by which committed work may drift before it is moved."
    )


class Noise(Section):
    """How noisy durations are read and planned for, in shares of the planned duration."""

    prior: float = Field(
        default=0.3, gt=0, le=100, description="The standard deviation of a stated duration, as a share."
    )
    caution: float = Field(
        default=1,
        ge=0,
        le=10,
        description="How much of the durations' uncertainty to plan for; 1 counts the expected tardiness.",
    )
    deadband: Share = Field(
        default=0.05, description="The share by which observations must move a duration to change the plan."
    )


class Forecasts(Section):
    """When a job's published forecast is renewed."""

    tolerance: Duration = Field(default=60, description="The seconds by which its end may move unannounced.")


class Neural(Section):
    """How the `neural` engine turns its network's answer into a plan."""

    model: ModelName | None = Field(
        default=None, description="A sequencer in the folder of models; by default the shipped one."
    )
    samples: int = Field(
        default=1000,
        ge=0,
        le=10**6,
        description="The orders drawn from the network's odds, beside the greedy one.",
    )
    tune: bool = Field(
        default=False,
        description="Whether to fine-tune the network on each problem. Needs the extra `learn`.",
    )


class Policy(Section):
    """The whole document. A key that is not set has the value that the preset gives it."""

    model_config = ConfigDict(validate_default=True)

    v: Literal[1] = Field(default=1, exclude=True, description="The version of this format.")
    preset: Preset = Field(default="balanced", description="The values of the keys that are not set.")
    objective: Objective = Objective()
    select: Select = Select()
    fix: Fix = Fix()
    solve: Solve = Solve()
    retain: Retain = Retain()
    noise: Noise = Noise()
    forecast: Forecasts = Forecasts()
    neural: Neural = Neural()

    @field_validator("objective", "select", "fix", "solve", "retain", "noise", "neural")
    @classmethod
    def _apply_preset(cls, section: Section, info: ValidationInfo) -> Section:
        """The preset's values do not count as set, so that another preset can replace them."""
        values = PRESETS[info.data.get("preset", "balanced")].get(info.field_name or "", {})
        own = section.model_dump(exclude_unset=True)
        return type(section).model_construct(section.model_fields_set, **(values | own))

    def patched(self, patch: Patch) -> "Policy":
        """This policy under a JSON merge patch; a null returns a key to the preset's value."""
        try:
            return Policy.model_validate(merge(self.model_dump(exclude_unset=True), patch))
        except ValidationError as error:
            sections = {name: value for name, value in self if isinstance(value, Section)}
            keys = (f"{name}.{key}" for name, section in sections.items() for key, _ in section)
            raise explain(error, ["preset", *sections, *keys]) from None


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
        patch = merge(patch, nested({key.strip(): value}))
    return patch


class Difference(TypedDict):
    """A dotted key whose value differs between two policies."""

    key: str
    before: Any
    after: Any


def flattened(document: Patch, prefix: str = "") -> dict[str, Any]:
    """The values by their dotted keys, nulls too."""
    flat: dict[str, Any] = {}
    for key, value in document.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def nested(flat: dict[str, Any]) -> Patch:
    """The document that has these dotted keys."""
    document: Patch = {}
    for key, value in flat.items():
        *tables, last = key.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        table[last] = value
    return document


def completed(document: Patch) -> Patch:
    """A stored policy with the keys that later releases have added."""
    return Policy.model_validate(document).model_dump()


def differences(before: Patch, after: Patch) -> list[Difference]:
    """Where two whole policies differ."""
    old, new = flattened(before), flattened(after)
    return [
        Difference(key=key, before=old.get(key), after=new.get(key))
        for key in new | old
        if old.get(key) != new.get(key)
    ]
