"""Local times in the hour that autumn repeats, which can mean either of two instants."""

from datetime import datetime
from zoneinfo import ZoneInfo

from ...schemas.checkpoint import FOREVER
from ...schemas.events import Event, MachineDown, MachineUp, ShopConfigured
from ...schemas.values import from_micros, readings, spell
from ..shop.shop import Shop


def disambiguated(shop: Shop, event: Event, logged: int | None) -> Event:
    """The event with an offset on each ambiguous time. `logged` is None on the event clock."""
    zone = (isinstance(event, ShopConfigured) and event.timezone) or shop.layout.config.timezone
    if zone is None:
        return event
    chosen: dict[str, datetime] = {}
    for name, value in event.__dict__.items():
        if type(value) is datetime and value.tzinfo is None and 1970 <= value.year <= 2200:
            first, second = readings(value, ZoneInfo(zone))
            if first < second:
                event = event.model_copy(update=chosen)
                instant = _reading(shop, event, name, first, second, logged)
                chosen[name] = from_micros(instant)
                shop.warnings.add(
                    "ambiguous_time",
                    f"{name.rstrip('_')}: {value.isoformat()} comes twice in {zone}, and is taken as "
                    f"{spell(instant)}; send times with an offset",
                )
    return event.model_copy(update=chosen) if chosen else event


def _reading(shop: Shop, event: Event, field: str, first: int, second: int, logged: int | None) -> int:
    if field == "until" and isinstance(event, MachineDown):
        start = shop.layout.stated_instant(event.from_ or event.time, "from") or logged or shop.clock
        return first if first > start else second
    if field != "time":
        return first
    is_later = first < shop.clock if logged is None else abs(second - logged) < abs(first - logged)
    instant = second if is_later else first
    if isinstance(event, MachineUp) and event.machine in shop.machines:
        stops = shop.machines[event.machine].downtime
        return max([instant, *(one.start for one in stops if one.end == FOREVER and one.start <= shop.clock)])
    return instant
