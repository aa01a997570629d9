"""A plan's names and times as people read them."""

import re
from datetime import datetime, timedelta

from ...schemas.plans import PlanFile
from ...schemas.values import read_instant

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that they neither act nor vanish."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def plain(number: float) -> str:
    """A number without an exponent or trailing zeros."""
    return f"{number:.6f}".rstrip("0").rstrip(".")


def natural(name: str) -> list[int | str]:
    """A key that sorts M2 before M10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]{1,18})", name))]


def origin_of(plan: PlanFile) -> datetime | None:
    return read_instant(plan.origin) if plan.origin else None


def instant(origin: datetime, seconds: float) -> str:
    """The RFC 3339 instant that lies `seconds` into the plan."""
    return (origin + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")
