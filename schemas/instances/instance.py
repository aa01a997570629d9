"""A static instance, told in the same events as a live shop."""

from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from ..errors import InputError, quote
from ..events import Buffers, Event, ShopConfigured
from ..values import EPOCH


@dataclass(frozen=True)
class Instance:
    """One shop whose `events` are all known at `origin`, and take effect then.

    A file without dates starts at the Unix epoch, so that its plain numbers are also instants.
    """

    events: list[Event]
    origin: datetime = EPOCH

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
        events = [
            event.model_copy(update={"buffers": buffers}) if isinstance(event, ShopConfigured) else event
            for event in self.events
        ]
        return Instance([*events, ShopConfigured.model_validate({"buffers": buffers})], self.origin)
