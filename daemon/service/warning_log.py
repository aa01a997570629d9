"""Logging the shops' warnings, without letting them flood the log."""

import time
from collections import Counter
from collections.abc import Iterable

import structlog

from ...schemas.segments import ShopWarning

logger = structlog.get_logger()

_LINES_PER_CODE, _PERIOD_SECONDS = 20, 60.0


class WarningLog:
    """Each code has a number of lines per period, so that a flood of one hides no other."""

    def __init__(self) -> None:
        self._told: Counter[str] = Counter()
        self._period_end = 0.0

    def write(self, warnings: Iterable[ShopWarning]) -> None:
        if time.monotonic() > self._period_end:
            self._period_end = time.monotonic() + _PERIOD_SECONDS
            self._told.clear()
        for warning in warnings:
            self._told[warning.code] += 1
            if self._told[warning.code] <= _LINES_PER_CODE:
                fields = warning.model_dump(mode="json", exclude={"v", "message"}, exclude_none=True)
                logger.warning(warning.message, **fields)
            elif self._told[warning.code] == _LINES_PER_CODE + 1:
                logger.warning(
                    "more such warnings are counted, but not logged, this minute", code=warning.code
                )
