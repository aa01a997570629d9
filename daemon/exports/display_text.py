"""Names, times and axis marks as people read them, in CSV and SVG."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from html import escape
from itertools import count

from ...schemas.plans import PlanFile
from ...schemas.values import read_instant

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')
"""In many locales a spreadsheet also begins a new cell at a semicolon."""
_HOUR, _DAY = 3600, 86_400
_CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, _DAY)


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that they neither act nor vanish."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def as_cell(name: str) -> str:
    """A name that a spreadsheet shows, and does not calculate."""
    return _FORMULA.sub(r"\1'", printable(name))


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """The rows as a file. Excel takes one without a byte-order mark for its legacy code page."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def svg_text(kind: str, x: float, y: int, text: str) -> str:
    """Any text as an element of the class `kind`."""
    return f'<text class="{kind}" x="{x:.1f}" y="{y}">{escape(printable(text))}</text>'


def amounts(resources: Mapping[str, int] | None) -> str:
    """Such as `op-1 + 2 x clamp`, which is also how a spreadsheet can name needs."""
    held = (resources or {}).items()
    return " + ".join(name if amount == 1 else f"{amount} x {name}" for name, amount in held)


def plain(number: float) -> str:
    """A number without an exponent or trailing zeros."""
    return f"{number:.6f}".rstrip("0").rstrip(".")


def natural(name: str) -> list[int | str]:
    """A key that sorts M2 before M10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]{1,18})", name))]


def span(seconds: float) -> str:
    """A length of time in hours, minutes and seconds, without those that are 0."""
    minutes, rest = divmod(seconds, 60)
    parts = ((f"{minutes // 60:,.0f}", "h"), (f"{minutes % 60:.0f}", "min"), (plain(rest), "s"))
    return " ".join(f"{number} {unit}" for number, unit in parts if number != "0") or "0 s"


def origin_of(plan: PlanFile, zone: tzinfo = UTC) -> datetime | None:
    """The plan's time 0, in the zone in which its times are to be shown."""
    return read_instant(plan.origin).astimezone(zone) if plan.origin else None


def _later(origin: datetime, seconds: float) -> datetime:
    """In the origin's zone, whose clocks may be changed in between."""
    return (origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(origin.tzinfo)


def instant(origin: datetime, seconds: float) -> str:
    """The RFC 3339 instant that lies `seconds` into the plan."""
    return _later(origin, seconds).isoformat().replace("+00:00", "Z")


def marks(since: float, until: float, most: int, origin: datetime | None) -> Iterator[tuple[float, str]]:
    """Up to `most` round times and their labels: clock times where the plan has an origin."""
    least = (until - since) / most
    if origin is None:
        step, offset = _round_step(least), 0.0
    else:
        step = next((step for step in _CLOCK_STEPS if step >= least), _DAY * _round_step(least / _DAY))
        offset = origin.replace(tzinfo=UTC).timestamp() % min(step, _DAY)
    for number in range(math.ceil((since + offset) / step), math.floor((until + offset) / step) + 1):
        time = number * step - offset
        if origin is None:
            yield time, plain(time)
            continue
        if step > _HOUR:  # The marks keep their time of day when the clocks are changed.
            time = (origin + timedelta(seconds=time)).timestamp() - origin.timestamp()
        yield time, _label(_later(origin, time), step)


def _round_step(least: float) -> float:
    powers = count(math.floor(math.log10(least)))
    return next(step for power in powers for digit in (1, 2, 5) if (step := digit * 10.0**power) >= least)


def _label(instant: datetime, step: float) -> str:
    if step >= _DAY:
        return f"{instant:%Y-%m-%d}"
    return f"{instant:%H:%M:%S}" if step < 60 else f"{instant:%m-%d %H:%M}"
