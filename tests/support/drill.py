"""Traffic for fault drills, and the proof that nothing of it was lost, repeated or changed."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

from support.daemons import encoded, until
from support.outlets import Outlet
from taktd.daemon.check.stream import check_stream
from taktd.schemas.decoding import decode_event
from taktd.schemas.segments import Segment

FLAGS = ("--clock", "event", "--set", "solve.budget=0.01")
_START = datetime(2026, 3, 2, 6, tzinfo=UTC)
_ROUTE = [{"machines": {"M1": 40, "M2": 50}}, {"machines": {"M1": 35, "M2": 30}}]

T = TypeVar("T")
Events = list[dict[str, Any]]


class Drill:
    """Each round brings every shop a job and a bad event, and some bring a breakdown.

    The good events have no id, so a job that is applied twice is rejected rather than dropped.
    """

    def __init__(self, outlet: Outlet, shops: Sequence[str] = ("north", "south", "east", "west")) -> None:
        self._outlet, self.shops = outlet, shops
        self._rounds: list[tuple[Events, bool]] = []
        self._seen: dict[tuple[str, int], Any] = {}

    def feed(self) -> bool:
        """Send a round; return whether it was accepted."""
        events = [event for shop in self.shops for event in _round(shop, len(self._rounds))]
        self._rounds.append((events, self._outlet.send(events)))
        return self._rounds[-1][1]

    def feed_until(self, condition: Callable[[], T]) -> T:
        def step() -> T:
            self.feed()
            return condition()

        return until(step, pause=0.2)

    def watch(self) -> list[Any]:
        """The segments so far. None may differ from what was seen before under its number."""
        segments = self._outlet.read("segments")
        for segment in segments:
            assert self._seen.setdefault((segment["shop"], segment["seq"]), segment) == segment, segment
        return segments

    def settle(self) -> None:
        """Send one more round, and wait until every shop has answered it."""
        until(self.feed, pause=0.2)
        last = {(shop, f"J{len(self._rounds) - 1}") for shop in self.shops}
        until(lambda: last <= _jobs(self.watch()), pause=0.1)

    def verify(self) -> dict[str, int]:
        """Settle, assert the promises, and return how much they were held over."""
        self.settle()
        segments = self.watch()
        jobs = _jobs(segments)
        applied = [
            event
            for events, accepted in self._rounds
            if accepted or (events[1]["shop"], events[1]["job"]) in jobs
            for event in events
        ]
        assert len(segments) == len(self._seen), "a segment was repeated, or has gone"
        assert jobs == {(event["shop"], event["job"]) for event in applied if "job" in event}
        rejected = Counter((one["shop"], one.get("id")) for one in self._outlet.read("rejected"))
        assert rejected == Counter((event["shop"], event["id"]) for event in applied if "id" in event)
        good = [decode_event(encoded(event)) for event in applied if "id" not in event]
        verdict = check_stream(good, [Segment.model_validate(one) for one in segments], complete=False)
        assert not verdict.violations, verdict.violations[:5]
        return {"events": len(applied), "segments": len(segments)}


def _round(shop: str, number: int) -> Events:
    time = _START + timedelta(minutes=number)
    where = {"shop": shop, "time": time.isoformat()}
    events: Events = [
        {"type": "job.vanished", "id": f"bad-{number}", **where},
        {"type": "job.arrived", "job": f"J{number}", "operations": _ROUTE, **where},
    ]
    if number % 4 == 3:
        back = (time + timedelta(seconds=20)).isoformat()
        events.append({"type": "machine.down", "machine": "M1", "until": back, **where})
    return events


def _jobs(segments: list[Any]) -> set[tuple[str, str]]:
    return {(segment["shop"], entry["job"]) for segment in segments for entry in segment["commit"]}
