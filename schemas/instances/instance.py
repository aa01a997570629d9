"""A static instance, told in the same events as a live shop, and how a reader's jobs become one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple, get_args

from ..decoding import to_event
from ..errors import InputError, prefixed, quote
from ..events import Buffers, Event, ShopConfigured
from ..limits import Limits
from ..segments import ShopWarning
from ..values import EPOCH, given
from .account import Account

Document = dict[str, Any]
Closed = Literal["finished", "cancelled"]


class Entry(NamedTuple):
    """An event on a line of a file. It happened at `time`, and `clock` is the latest time so far."""

    line: int
    event: Event
    time: datetime
    clock: datetime


@dataclass(frozen=True)
class Instance:
    """One shop whose `events` are all known at `origin`, and take effect then.

    A file without dates starts at the Unix epoch, so that its plain numbers are also instants.
    """

    events: list[Event]
    origin: datetime = EPOCH
    stated: Sequence[Entry] = ()
    """The file of events that `events` restate, as it was written."""
    lines: Sequence[int] = ()
    """For each of `events`, the line of that file that it stands for."""
    warnings: Sequence[ShopWarning] = ()
    """Where they differ from it in meaning."""
    is_plant: bool = False
    """Whether it came from a plant workbook."""
    tables: frozenset[str] = frozenset()
    """The names of that workbook's tables. Columns for absences count as their table."""
    closed_jobs: Mapping[str, Closed] = field(default_factory=dict)
    """The orders that the file lists, but whose status takes them out of the plan."""
    account: Account = field(default_factory=Account, compare=False)
    in_seconds: bool = field(default=True, compare=False)
    """A benchmark file's times have no unit."""

    @property
    def timezone(self) -> str | None:
        """The plant's zone, where one is stated."""
        layouts = (event for event in reversed(self.events) if isinstance(event, ShopConfigured))
        return next((one.timezone for one in layouts if one.timezone), None)

    @property
    def buffers(self) -> Buffers:
        """The shop's buffers, once all events have been applied."""
        layouts = (event for event in reversed(self.events) if isinstance(event, ShopConfigured))
        return next((one.buffers for one in layouts if "buffers" in one.model_fields_set), "unlimited")

    def with_buffers(self, buffers: str | None) -> "Instance":
        """The instance with other buffers, whatever its events say; for None, as it is."""
        if buffers is None or buffers == self.buffers:
            return self
        if buffers not in get_args(Buffers):
            raise InputError(f"--buffers: {quote(buffers)} is not one of {', '.join(get_args(Buffers))}")

        def changed(event: Event) -> Event:
            is_layout = isinstance(event, ShopConfigured)
            return event.model_copy(update={"buffers": buffers}) if is_layout else event

        return replace(
            self,
            events=[*map(changed, self.events), ShopConfigured.model_validate({"buffers": buffers})],
            stated=[entry._replace(event=changed(entry.event)) for entry in self.stated],
        )


def coarsest_resolution(seconds: Iterable[float]) -> float:
    """The longest tick, from a second down to a millisecond, of which every value is a multiple."""
    fractions = {round(value % 1 * 1_000_000) for value in seconds}
    for micros in (1_000_000, 100_000, 10_000):
        if all(fraction % micros == 0 for fraction in fractions):
            return micros / 1_000_000
    return 0.001


def assemble(
    machines: Iterable[str | Document],
    jobs: list[Document],
    limits: Limits,
    origin: datetime = EPOCH,
    times: Iterable[float] = (),
    timezone: str | None = None,
    resources: Sequence[Document] = (),
) -> Instance:
    """Check `jobs` as arrivals, in a shop whose ticks fit their durations and the other `times`."""
    operations = [operation for job in jobs for operation in job["operations"]]
    limits.require("open_operations", len(operations), "the number of operations")
    durations = (duration for operation in operations for duration in operation["machines"].values())
    resolution = min(coarsest_resolution(durations), coarsest_resolution(times))
    shop = given(type="shop.configured", machines=list(machines), resolution=resolution, timezone=timezone)
    shop |= given(resources=list(resources) or None)
    return Instance([to_event(shop, limits), *(arrival(job, limits) for job in jobs)], origin)


def arrival(job: Document, limits: Limits) -> Event:
    """Check a job as a `job.arrived`."""
    with prefixed(f"job {quote(job['job'])}"):
        return to_event({"type": "job.arrived"} | job, limits)
