"""Where the segments had put an operation when an event about it came."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ...schemas.segments import Segment
from ...schemas.values import to_micros
from .facts import Key
from .timeline import FOREVER, Timeline


class Place(NamedTuple):
    machine: str
    start: int
    end: int


class Published:
    """The commitments of one shop through time."""

    def __init__(self, segments: Iterable[Segment] = ()) -> None:
        self.jobs: set[str] = set()
        self._places: dict[Key, Timeline[Place | None]] = defaultdict(lambda: Timeline(None))
        now = -FOREVER
        for segment in segments:
            now = max(now, to_micros(segment.time))
            for revocation in segment.revoke:
                self._places[revocation.job, revocation.operation].change(now, None)
            for entry in segment.commit:
                self.jobs.add(entry.job)
                place = Place(entry.machine, to_micros(entry.start), to_micros(entry.end))
                self._places[entry.job, entry.operation].change(now, place)

    def places(self, key: Key, clock: int) -> list[Place | None]:
        """What an event at `clock` may have met, among the segments of that instant."""
        return self._places[key].during(clock, clock)

    def last_machine(self, key: Key, clock: int) -> str | None:
        """Where the operation was last committed, even if it has been revoked since."""
        places = self._places[key].during(-FOREVER, clock)
        return next((place.machine for place in reversed(places) if place), None)

    def machines(self, key: Key, clock: int) -> set[str]:
        """The machines that a report at `clock` may mean if it names none."""
        places = [place for place in self.places(key, clock) if place]
        places = places or [place for place in self._places[key].during(clock, FOREVER) if place][:1]
        return {place.machine for place in places}
