"""A file of events as a static instance, in which all of them are known from the start."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from ..decoding import DEFAULT_SHOP, decode_event
from ..errors import InputError, prefixed, quote
from ..events import (
    Event,
    FloorReport,
    JobDefinition,
    MachineDown,
    MachineUp,
    MaterialUpdated,
    PolicyEvent,
    ResourceUpdated,
    ShopConfigured,
    ShopRemoved,
)
from ..jsonlines import split_messages
from ..layout import Message
from ..limits import Limits
from ..segments import ShopWarning
from ..values import EPOCH, from_micros, readings, to_micros
from .instance import Entry, Instance
from .restated.downtime import restate_downtime
from .restated.jobs import restate_jobs
from .restated.layout import restate_layout
from .restated.materials import restate_materials
from .restated.resources import restate_resources

M = TypeVar("M", bound=Message)
_Period = MachineDown | ResourceUpdated
_NO_TIME = datetime.min.replace(tzinfo=EPOCH.tzinfo)


def read_event_file(data: bytes, limits: Limits) -> Instance:
    """Read one shop's events. The origin is their earliest time."""
    events = list(_decode(data, limits))
    shop, warnings = _only_shop([event for _, event in events]), []

    def warn(line: int, message: str) -> None:
        warnings.append(ShopWarning(shop=shop, code="not_static", message=message, offset=line))

    stated, applied = _timed(events)
    if removals := [entry.line for entry in applied if isinstance(entry.event, ShopRemoved)]:
        warn(removals[-1], "the shop is removed, so all that comes before is left out")
        stated, applied = ([one for one in part if one.line > removals[-1]] for part in (stated, applied))
    _require_static(applied, limits)
    origin = min((entry.time for entry in applied if entry.time > _NO_TIME), default=EPOCH)
    stated, applied = ([_from(origin, entry) for entry in part] for part in (stated, applied))

    layout = restate_layout(applied, origin, warn)
    jobs = list(restate_jobs(applied, origin, warn))
    restated = [
        *layout.configuration,
        *((entry.line, entry.event) for entry in applied if isinstance(entry.event, PolicyEvent)),
        *restate_resources(applied, layout.resources),
        *restate_materials(applied, (event for _, event in jobs), origin, warn),
        *jobs,
        *restate_downtime(applied, layout.absences, layout.machines),
    ]
    warnings.sort(key=lambda warning: warning.offset or 0)
    return Instance(
        [event for _, event in restated], origin, stated, [line for line, _ in restated], warnings
    )


def _decode(data: bytes, limits: Limits) -> Iterator[tuple[int, Event]]:
    for line, message in split_messages(data):
        with prefixed(f"line {line}"):
            event = decode_event(message, limits)
        yield line, event


def _only_shop(events: list[Event]) -> str:
    shops = sorted({event.shop or DEFAULT_SHOP for event in events})
    if len(shops) > 1:
        raise InputError(f"an instance is one shop, but the file has {quote(shops[0])} and {quote(shops[1])}")
    return shops[0] if shops else DEFAULT_SHOP


def _require_static(entries: list[Entry], limits: Limits) -> None:
    """Refuse floor reports, and a file with no work or too much."""
    operations: dict[str, int] = {}
    total = 0
    for line, event, _, _ in entries:
        with prefixed(f"line {line}"):
            if isinstance(event, FloorReport):
                raise InputError(
                    f"{event.type} of operation {quote(event.operation)} of job {quote(event.job)} is a "
                    "floor report, which a static instance cannot have; taktd replay follows reports",
                    "unsupported",
                )
            if isinstance(event, JobDefinition):
                total += len(event.operations) - operations.get(event.job, 0)
                operations[event.job] = len(event.operations)
                limits.require("open_operations", total, "the number of operations")
    if not operations:
        raise InputError("the file has no job.arrived or job.replaced event to plan")


def _timed(events: list[tuple[int, Event]]) -> tuple[list[Entry], list[Entry]]:
    """All events as they are; and those that repeat no id, with their instants in UTC."""
    stated, applied = [], []
    seen: set[tuple[str | None, str | None]] = set()
    zone, clock = None, _NO_TIME
    for line, event in events:
        if event.id is not None and (event.ce_source, event.id) in seen:
            stated += [] if isinstance(event, ShopRemoved) else [Entry(line, event, clock, clock)]
            continue
        seen.add((event.ce_source, event.id))
        if isinstance(event, ShopConfigured):
            zone = event.timezone or zone
        with prefixed(f"line {line}"):
            placed = _with_utc_times(event, zone, clock)
        clock = max(clock, placed.time or clock)
        stated.append(Entry(line, event, placed.time or clock, clock))
        applied.append(stated[-1]._replace(event=placed))
        if isinstance(event, ShopRemoved):
            zone, seen = None, {(event.ce_source, event.id)}
    return stated, applied


def _from(origin: datetime, entry: Entry) -> Entry:
    """Events before the first with a time happen at the origin."""
    return entry._replace(time=max(origin, entry.time), clock=max(origin, entry.clock))


def _with_utc_times(event: Event, zone: str | None, clock: datetime) -> Event:
    """The event with its instants in UTC. The repeated autumn hour is read as on the event clock."""
    placed = _in_utc(event, zone)
    if event.time is not None and (both := _readings(event.time, zone, "time"))[0] < min(clock, both[1]):
        placed.time = max(both[1], clock) if isinstance(event, MachineUp) else both[1]
    if isinstance(event, _Period) and isinstance(placed, _Period) and event.until is not None:
        earlier, later = _readings(event.until, zone, "until")
        placed.until = later if earlier <= (placed.from_ or placed.time or clock) else earlier
    if isinstance(placed, JobDefinition):
        placed.operations = [
            _in_utc(one, zone) if one.release or one.due else one for one in placed.operations
        ]
    if isinstance(placed, MaterialUpdated) and placed.deliveries:
        with prefixed("deliveries"):
            placed.deliveries = [_in_utc(one, zone) for one in placed.deliveries]
    return placed


def _in_utc(message: M, zone: str | None) -> M:
    instants: dict[str, Any] = {
        name: _readings(value, zone, name.rstrip("_"))[0]
        for name, value in message.__dict__.items()
        if isinstance(value, datetime)
    }
    return message.model_copy(update=instants)


def _readings(time: datetime, zone: str | None, field: str) -> tuple[datetime, datetime]:
    """The earlier and the later instant that a time can mean."""
    if time.tzinfo is None and zone is None:
        raise InputError(f"{field}: has no offset, and the shop has no timezone")
    try:
        earlier, later = (to_micros(time),) * 2 if time.tzinfo else readings(time, ZoneInfo(zone or "UTC"))
        return from_micros(earlier), from_micros(later)
    except OverflowError:
        raise InputError(f"{field}: {time.isoformat()} is out of range") from None
