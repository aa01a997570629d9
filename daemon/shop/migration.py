"""From a checkpoint of format 1 or 2 to today's."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json, to_json

from ...schemas.checkpoint import FORMAT
from ...schemas.errors import listed, quote
from ...schemas.events import ShopConfigured
from ...schemas.layout import Calendar, Machine, Shift
from .handlers.configuration import configure
from .layout import Layout
from .names import Spellings
from .progress import note_start
from .shop import Shop, slot_of


def readable(values: dict[str, bytes], version: int) -> dict[str, bytes]:
    """The values that have to change before they can be read."""
    changed = {}
    if "config/" in values:
        changed["config/"] = to_json(
            _with_readable_capacities(_with_readable_shifts(from_json(values["config/"])))
        )
    names = {name for key, value in values.items() for name in _names(key, value)} if version == 1 else set()
    if spellings := Spellings.of(names):
        changed["spellings/"] = to_json(spellings)
    return changed


def complete(shop: Shop, changed: dict[str, bytes], version: int) -> None:
    """Fill in what the older format left to be worked out, and have all that differs saved."""
    shop.header.v = FORMAT
    shop.unsaved.update((key.removesuffix("/"), "") for key in changed)
    if version == 1:
        _complete_format_1(shop)
    if shared := shop.layout.capacities:
        message = f"the `capacity` of machine {listed(map(quote, shared))}, which was ignored, now holds"
        shop.warnings.add("layout_dropped", message)


def _complete_format_1(shop: Shop) -> None:
    """Shifts whose `date` it ignored change now, as by an event: the work so far counts as it did."""
    calendars = shop.layout.config.calendars
    dated = [name for name, calendar in calendars.items() if any(shift.date for shift in calendar.shifts)]
    if dated:
        as_read = calendars | {name: _without_dates(calendars[name]) for name in dated}
        shop.configure(Layout(shop.layout.config.model_copy(update={"calendars": as_read})))
    for line in shop.lines.values():
        for operation in line:
            if operation.started and not operation.completed and operation.progress_at is None:
                note_start(shop, operation, slot_of(operation).start)
                shop.touch(shop.jobs[operation.job])
    if dated:
        configure(shop, ShopConfigured.model_construct(calendars=calendars))
        message = (
            f"the `date` of shifts, which was ignored, now holds in calendar {listed(map(quote, dated))}"
        )
        shop.warnings.add("layout_dropped", message)


def _without_dates(calendar: Calendar) -> Calendar:
    shifts = [shift.model_copy(update={"date": None}) for shift in calendar.shifts]
    return calendar.model_copy(update={"shifts": shifts})


def _with_readable_shifts(config: dict[str, Any]) -> dict[str, Any]:
    """A shift's `date` was an unknown field, and so was stored whatever it held."""
    for calendar in config.get("calendars", {}).values():
        for shift in calendar.get("shifts", ()):
            try:
                Shift.model_validate(shift)
            except ValidationError:
                del shift["date"]
    return config


def _with_readable_capacities(config: dict[str, Any]) -> dict[str, Any]:
    """So was a machine's `capacity`, which a blocking shop cannot have."""
    for machine in config.get("machines") or ():
        try:
            Machine.model_validate({"id": "any", "capacity": machine.get("capacity", 1)})
        except ValidationError:
            del machine["capacity"]
        if config.get("buffers", "unlimited") != "unlimited":
            machine.pop("capacity", None)
    return config


def _names(key: str, value: bytes) -> Iterator[str]:
    """The texts in a stored value that may be ids beyond ASCII."""
    if value.isascii():
        return
    stored = from_json(value)
    if key.startswith("past-jobs/"):
        stored = [name[1:] for name in stored]
    elif key == "held/":
        stored = [from_json(event) for _, _, event, _ in stored]
    yield from _texts(stored)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for part in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(part)
