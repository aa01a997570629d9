"""A file of events as a static instance, in which all of them are known from the start."""

from datetime import datetime
from zoneinfo import ZoneInfo

from ..decoding import DEFAULT_SHOP, decode_event
from ..errors import InputError, quote
from ..events import Event, JobArrived, MachineDown, MachineUp, ShopConfigured
from ..jsonlines import split_messages
from ..limits import Limits
from ..values import EPOCH, from_micros, to_micros
from .instance import Instance


def read_event_file(data: bytes, limits: Limits) -> Instance:
    """Read one shop's events. The origin is their earliest time."""
    events = _decode(data, limits)
    shops = sorted({event.shop or DEFAULT_SHOP for event in events})
    if len(shops) > 1:
        raise InputError(f"an instance is one shop, but the file has {quote(shops[0])} and {quote(shops[1])}")
    if not any(isinstance(event, JobArrived) for event in events):
        raise InputError("the file has no job.arrived event")
    origin = min((event.time for event in events if event.time), default=EPOCH)
    return Instance(_foreseen(events, origin), origin)


def _decode(data: bytes, limits: Limits) -> list[Event]:
    """The events, with their times in UTC, and without those that repeat an id."""
    events: list[Event] = []
    ids: set[str | None] = set()
    zone: str | None = None
    operations = 0
    for number, message in split_messages(data):
        try:
            event = decode_event(message, limits)
            if event.id is not None and event.id in ids:
                continue
            if isinstance(event, ShopConfigured):
                zone = event.timezone or zone
            if isinstance(event, JobArrived):
                operations += len(event.operations)
                limits.require("open_operations", operations, "the number of operations")
            _place_times(event, zone)
        except InputError as error:
            raise InputError(f"line {number}: {error}", error.code) from None
        ids.add(event.id)
        events.append(event)
    return events


def _place_times(event: Event, zone: str | None) -> None:
    for name in ("time", "from_", "until"):
        if time := event.__dict__.get(name):
            setattr(event, name, _in_utc(time, zone, name.rstrip("_")))


def _in_utc(time: datetime, zone: str | None, field: str) -> datetime:
    if time.tzinfo is None:
        if zone is None:
            raise InputError(f"{field}: has no offset, and the shop has no timezone")
        time = time.replace(tzinfo=ZoneInfo(zone))
    try:
        return from_micros(to_micros(time))
    except OverflowError:
        raise InputError(f"{field}: {time.isoformat()} is out of range") from None


def _foreseen(events: list[Event], origin: datetime) -> list[Event]:
    """Restate what happens after the origin as releases and planned downtime, which are known at it."""
    kept: list[Event] = []
    latest: dict[str, MachineDown] = {}
    clock = origin
    for event in events:
        clock = max(clock, event.time or clock)
        if isinstance(event, JobArrived) and event.release is None and clock > origin:
            event.release = clock
        elif isinstance(event, MachineDown) and event.from_ is None:
            if (down := latest.get(event.machine)) and _lasts(down, clock):
                down.until = event.until
                continue
            latest[event.machine] = event
            if clock > origin:
                event.from_ = clock
        elif isinstance(event, MachineDown) and event.until is None:
            latest[event.machine] = event
        elif isinstance(event, MachineUp):
            if (down := latest.get(event.machine)) and _lasts(down, clock):
                down.until = clock
            continue
        kept.append(event)
    return [event for event in kept if not _is_instantaneous(event, origin)]


def _lasts(down: MachineDown, time: datetime) -> bool:
    return (down.from_ or time) <= time and (down.until is None or down.until > time)


def _is_instantaneous(event: Event, origin: datetime) -> bool:
    return isinstance(event, MachineDown) and event.until == (event.from_ or origin)
