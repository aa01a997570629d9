"""The closed loop of a floor and a planner, as fast as it will go."""

from collections.abc import Iterator

from ...schemas.checkpoint import Origin
from ...schemas.errors import InputError
from ...schemas.events import Event
from ...schemas.segments import Segment
from ...schemas.values import from_micros, to_micros
from ..planning.planner import Planner
from .floor import Floor


def simulate(floor: Floor, planner: Planner) -> Iterator[Event | Segment]:
    """All events and segments in order, until the floor falls silent and all work is committed."""
    count = 0
    while True:
        happens = floor.next_time()
        times = [time for time in (to_micros(happens) if happens else None, planner.wake) if time is not None]
        if not times or (happens is None and planner.shop.layout.reported):
            break
        planner.advance(min(times))
        for event in floor.events_until(from_micros(min(times))):
            count += 1
            planner.receive(event, Origin(0, count, event.id), min(times))
            yield event
        planner.decide(leaving=True)
        yield from _observed(floor, planner)
    planner.finish()
    yield from _observed(floor, planner)


def _observed(floor: Floor, planner: Planner) -> Iterator[Segment]:
    output = planner.take_output()
    for rejection in output.rejections:
        raise InputError(f"event {rejection.offset}: {rejection.message}", rejection.code)
    for segment in output.segments:
        floor.observe(segment)
        yield segment
