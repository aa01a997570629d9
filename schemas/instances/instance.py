"""A static instance, told in the same events as a live shop."""

from dataclasses import dataclass
from datetime import datetime

from ..events import Event
from ..values import EPOCH


@dataclass(frozen=True)
class Instance:
    """One shop whose `events` are all known at `origin`, and take effect then.

    A file without dates starts at the Unix epoch, so that its plain numbers are also instants.
    """

    events: list[Event]
    origin: datetime = EPOCH
