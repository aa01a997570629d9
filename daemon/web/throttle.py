"""Back-pressure that falls on the shops that cause it."""

from collections import Counter
from collections.abc import Iterable

from .guard import Refusal

_QUIET_SHARE = 0.01
"""A shop is quiet if, since the log was last calm, it has sent no more than this share of the limit."""


class Throttle:
    """Past `limit` waiting events only quiet shops may send, and past twice as many none."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._sent: Counter[str] = Counter()

    def admit(self, waiting: int, shops: Iterable[str] = ()) -> None:
        """Count an event for each of `shops`, or raise `Refusal`."""
        quiet, sending = self._limit * _QUIET_SHARE, Counter(shops)
        if waiting <= quiet:
            self._sent.clear()
        loud = any(self._sent[shop] + count > max(1, quiet) for shop, count in sending.items())
        if waiting > self._limit * (1 if loud else 2):
            raise Refusal(
                429, "limit", f"more than {self._limit:,} events wait (limits.waiting_events); try again soon"
            )
        self._sent.update(sending)
