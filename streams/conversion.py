"""What a bridge asks of the code that turns a foreign topic's records into events."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..schemas.segments import Rejection
from .log import Record


class Source(NamedTuple):
    """One partition of a foreign topic. A topic that is created anew has another `topic_id`."""

    topic: str
    partition: int
    topic_id: str | None = None


Converted = list[tuple[str, bytes]] | Rejection
"""What one record becomes: its events, each with its shop, or the reason why it has none."""

Convert = Callable[[Source, Sequence[Record], int], list[Converted]]
"""Converts the first records, at least one, and no more than suit one transaction. It blocks.

The last argument is the most bytes that an event and its shop's name may have.
"""
