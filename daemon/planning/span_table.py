"""Breaks and downtime, from the shop's time to a problem's."""

import numpy as np

from ...policies.problem import Ints
from ...schemas.checkpoint import FOREVER
from ..shop.calendars import DAY
from ..shop.spans import NO_SPANS

FAR = 20 * 366 * DAY
"""Where downtime with no end is taken to end. Work that is planned behind it only waits."""


class SpanTable:
    """Gathers the spans that lie ahead, in ticks from now, once for all machines that share them."""

    def __init__(self, now: int, tick: int) -> None:
        self._now, self._tick, self._count = now, tick, 0
        self._parts = [NO_SPANS]
        self._rows: dict[int, tuple[int, int]] = {}

    def rows(self, spans: Ints) -> tuple[int, int]:
        owner = id(spans)
        if not len(spans) or spans[-1, 1] <= self._now:
            return 0, 0
        if owner not in self._rows:
            ahead = spans[spans[:, 1] > self._now]
            self._parts.append(
                np.maximum(np.where(ahead == FOREVER, FAR, ahead - self._now), -self._tick) // self._tick
            )
            self._rows[owner] = self._count, self._count + len(ahead)
            self._count += len(ahead)
        return self._rows[owner]

    def spans(self) -> Ints:
        return np.concatenate(self._parts)
