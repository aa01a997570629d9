"""Ids, instants and durations, in each spelling that messages may use."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import to_json

from .errors import InputError, quote
from .limits import DEFAULT_LIMITS, Limits

SECOND = 1_000_000
"""The shop keeps time in whole microseconds since the Unix epoch."""

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MILLISECONDS_FROM = 1e11  # As seconds, this would be the year 5138.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ISO_DURATION = re.compile(r"P(0+Y)?(0+M)?[\d.,WD]*(T[\d.,HMS]+)?")
_TIMEDELTA = TypeAdapter(timedelta)


def limits_of(info: ValidationInfo) -> Limits:
    """The limits that the caller gave as pydantic's validation context."""
    return info.context or DEFAULT_LIMITS


def read_number(value: Any) -> float | None:
    """A finite number, or the one that a text spells; else None."""
    if type(value) in (int, float) or (isinstance(value, str) and _NUMBER.fullmatch(value.strip())):
        try:
            return float(value) if math.isfinite(float(value)) else None
        except OverflowError:
            return None
    return None


def composed(name: str) -> str:
    """The one spelling, NFC, of all that Unicode holds equal to a name."""
    return unicodedata.normalize("NFC", name)


_SPELLING: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=composed)


@contextmanager
def ids_spelled(spelling: Callable[[str], str]) -> Iterator[None]:
    """Within the context, ids beyond ASCII are read through `spelling` in place of `composed`."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def _read_id(value: Any, info: ValidationInfo) -> str:
    if type(value) is str:
        name = value = value if value.isascii() else _SPELLING.get()(value)
        if 0 < len(name) <= (info.context or DEFAULT_LIMITS).id_length:
            return name
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        value = str(int(value) if value == int(value) else value)
    if not isinstance(value, str) or not value:
        raise InputError(f"must be a non-empty string or a number, not {quote(value)}")
    limits_of(info).require("id_length", len(value), "its length")
    return value


def _as_text(value: Any) -> str:
    return "" if value is None else value.strip() if isinstance(value, str) else to_json(value).decode()


def _read_remark(value: Any, info: ValidationInfo) -> str | None:
    text = _as_text(value)
    limits_of(info).require("remark_length", len(text), "its length")
    return text or None


def _read_cut_remark(value: Any, info: ValidationInfo) -> str | None:
    return _as_text(value)[: limits_of(info).remark_length] or None


def _read_labels(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        raise InputError(f"must map names to texts, not {quote(value)}")
    limits_of(info).require("labels", len(value), "their number")
    return {name: text for name, label in value.items() if (text := _read_remark(label, info))}


def read_seconds(value: Any) -> float:
    """Read a duration: seconds, or ISO 8601 with no months or years but zero, since their length varies."""
    seconds = read_number(value)
    if seconds is None and isinstance(value, str) and _ISO_DURATION.fullmatch(text := value.strip().upper()):
        try:
            seconds = _TIMEDELTA.validate_python(text).total_seconds()
        except ValueError:
            seconds = None
    if seconds is None:
        raise InputError(f"must be seconds or an ISO 8601 duration such as 'PT1H30M', not {quote(value)}")
    if seconds < 0:
        raise InputError(f"must not be negative, but is {quote(value)}")
    return seconds


def _read_duration(value: Any, info: ValidationInfo) -> float:
    if type(value) in (int, float) and 0 <= value <= (info.context or DEFAULT_LIMITS).duration:
        return float(value)
    seconds = read_seconds(value)
    limits_of(info).require("duration", seconds, "the duration in seconds")
    return seconds


def read_instant(value: Any) -> datetime:
    """Read RFC 3339 or Unix time. With no offset the result is naive, for the shop to place."""
    try:
        if isinstance(value, datetime):
            return value
        if (number := read_number(value)) is not None:
            return EPOCH + timedelta(seconds=number / 1000 if abs(number) >= _MILLISECONDS_FROM else number)
        if isinstance(value, str):
            return datetime.fromisoformat(value.strip().upper())
    except (ValueError, OverflowError):
        pass
    raise InputError(f"must be an instant such as '2026-03-02T06:00:00Z' or Unix time, not {quote(value)}")


def plain(number: float) -> float | int:
    """A whole number as one, so that JSON has no `.0`."""
    return int(number) if number == int(number) else number


def given(**fields: object) -> dict[str, Any]:
    """The fields that have a value."""
    return {name: value for name, value in fields.items() if value is not None}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}")
    return value


def _read_amounts(value: Any, info: ValidationInfo) -> Any:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list) and all(isinstance(name, str | int) for name in names):
        value = dict(Counter(names))
    if not isinstance(value, dict):
        raise InputError(f"must map names to amounts, not {quote(value)}")
    limits_of(info).require("needs", len(value), "their number")
    return value


def _without_zeros(amounts: dict[str, Any]) -> dict[str, Any]:
    return {name: amount for name, amount in amounts.items() if amount}


Id = Annotated[str, BeforeValidator(_read_id)]
Instant = Annotated[
    datetime,
    BeforeValidator(read_instant),
    WithJsonSchema({"type": ["string", "number"]}, mode="validation"),
]
Duration = Annotated[
    float,
    BeforeValidator(_read_duration),
    PlainSerializer(plain),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0}),
]
Weight = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False), BeforeValidator(_not_boolean)]
Exponent = Annotated[float, Field(ge=0.1, le=3, allow_inf_nan=False), BeforeValidator(_not_boolean)]
"""Within these limits, and those on weights and times, every cost is finite."""
Pieces = Annotated[Weight, PlainSerializer(plain)]
"""A quantity. It need not be whole, since some are metres or kilograms."""
Units = Annotated[int, Field(ge=0, le=10**6), BeforeValidator(_not_boolean)]
"""A capacity, or how much of one is needed."""
Needs = Annotated[dict[Id, Units], BeforeValidator(_read_amounts), AfterValidator(_without_zeros)]
Consumption = Annotated[dict[Id, Pieces], BeforeValidator(_read_amounts), AfterValidator(_without_zeros)]
"""In these two a name, or a list of names, stands for one of each."""
Labels = Annotated[dict[Id, str], BeforeValidator(_read_labels)]
Version = Annotated[int, Field(ge=0, lt=10**18), BeforeValidator(_not_boolean)]
Remark = Annotated[str | None, BeforeValidator(_read_remark)]
"""Free text for people to read. A value that is no string is kept as its JSON."""
CutRemark = Annotated[str | None, BeforeValidator(_read_cut_remark)]
"""A remark that is cut to its limit, so that no event is lost over it."""


def span_micros(seconds: float) -> int:
    """A duration in microseconds: rounded up, but not for the error of binary fractions."""
    return math.ceil(seconds * SECOND - 1e-3) or int(seconds > 0)


def to_micros(instant: datetime) -> int:
    """An instant that has an offset, in microseconds since the epoch."""
    return (instant - EPOCH) // _MICROSECOND


def readings(local: datetime, zone: ZoneInfo) -> tuple[int, int]:
    """The earlier and the later instant of a local time. They differ in the hour that autumn repeats."""
    first, second = (to_micros(local.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return first, max(first, second)


def from_micros(micros: int) -> datetime:
    """The UTC instant that lies `micros` after the epoch."""
    return EPOCH + timedelta(microseconds=micros)


def spell(micros: int) -> str:
    """An instant as RFC 3339 in UTC."""
    return from_micros(micros).isoformat().replace("+00:00", "Z")


def spell_or_none(micros: int | None) -> str | None:
    """As `spell`, for an instant that may be absent."""
    return None if micros is None else spell(micros)
