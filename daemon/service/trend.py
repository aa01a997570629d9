"""A shop's key figures over time. They are in memory only."""

from array import array
from collections.abc import Iterator

from ...schemas.values import SECOND
from ..views.figures import FIGURES, Figures

INTERVAL = 60 * SECOND
_COLUMNS = ("time", "policy", "utilisation", *FIGURES)


class Trend:
    """The latest `capacity` samples, packed, since a daemon may hold many shops."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._values = array("d")

    def is_due(self, time: int) -> bool:
        """Whether the last sample is an interval old."""
        return not self._values or time - self._values[-len(_COLUMNS)] >= INTERVAL

    def add(self, sample: Figures) -> None:
        """Keep a sample, whose `time` is in microseconds, and forget the oldest where there are too many."""
        self._values.extend(sample[column] for column in _COLUMNS)
        del self._values[: -self._capacity * len(_COLUMNS)]

    def __iter__(self) -> Iterator[Figures]:
        for first in range(0, len(self._values), len(_COLUMNS)):
            yield dict(zip(_COLUMNS, self._values[first : first + len(_COLUMNS)], strict=True))
