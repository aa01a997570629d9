"""A shop that is removed and comes again is a new shop, but for its `seq`."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from ...schemas.events import ShopRemoved
from ...schemas.segments import Segment
from ...schemas.values import to_micros
from .history import Heard, identity

_MOST_CUTS = 8


def lives(events: list[Heard]) -> Iterator[list[Heard]]:
    """The events up to and with each removal, and those after the last. A removal's own id outlives it."""
    life: list[Heard] = []
    seen, removal = set(), None
    for event, rejected in events:
        is_removal = isinstance(event, ShopRemoved)
        is_repeat = event.id is not None and (
            identity(event) == removal or (is_removal and identity(event) in seen)
        )
        if is_repeat or (is_removal and rejected):
            continue
        life.append((event, rejected))
        seen.add(None if rejected else identity(event))
        if is_removal:
            yield life
            life, seen, removal = [], set(), identity(event)
    yield life


def cuts(segments: list[Segment], removal: int, reopening: int) -> list[int]:
    """How many of the segments may be from before a removal, the most first.

    The shop's clock stood at `removal`, and the next one's starts at `reopening`, which may be earlier. A
    removal that finds no unfinished work leaves no segment.
    """
    times = [to_micros(segment.time) for segment in segments]
    in_order = next((index for index in range(1, len(times)) if times[index] < times[index - 1]), len(times))
    count = bisect_right(times, removal, hi=in_order)
    last = next((index for index in range(in_order) if removes_shop(segments[index])), None)
    candidates = [count] if last is None else [last + 1, *[count] * (count <= last)]
    first = bisect_left(times, reopening, hi=in_order)
    openings = [index for index in range(min(candidates) - 1, first - 1, -1) if not segments[index].revoke]
    return candidates + openings[:_MOST_CUTS] + openings[_MOST_CUTS:][-_MOST_CUTS:]


def removes_shop(segment: Segment) -> bool:
    return any(entry.reason == "shop_removed" for entry in segment.revoke)
