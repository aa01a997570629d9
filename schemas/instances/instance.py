"""A static instance, told in the same events as a live shop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple, get_args

from ..errors import InputError, quote
from ..events import Buffers, Event, ShopConfigured
from ..segments import ShopWarning
from ..values import EPOCH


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
