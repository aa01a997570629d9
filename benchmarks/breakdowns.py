"""Breakdowns and absences, timed as a producer and a consumer outside the daemon see them."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from http.client import HTTPException
from queue import Empty, SimpleQueue
from random import Random

from benchmarks.traffic import Event, Traffic
from support.daemons import PATIENCE, Daemon
from support.outlets import Outlet

_PAUSE_SECONDS = 0.1


def streamed(daemon: Daemon, shop: str) -> Iterator[bytes]:
    """The shop's segments as server-sent events, until the daemon ends."""
    connection = daemon.connect()
    connection.request("GET", f"/shops/{shop}/segments", headers={"Accept": "text/event-stream"})
    with suppress(OSError, HTTPException):
        yield from (line[6:] for line in connection.getresponse() if line.startswith(b"data: "))


class Breaker:
    """Follows a shop's segments, so that it breaks only machines that have work."""

    def __init__(self, traffic: Traffic, outlet: Outlet, segments: Iterable[bytes]) -> None:
        self._traffic, self._outlet, self._random = traffic, outlet, Random(0)
        self._heard: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
        self._entries: dict[tuple[str, str], Event] = {}
        threading.Thread(target=self._listen, args=(segments,), daemon=True).start()

    def _listen(self, segments: Iterable[bytes]) -> None:
        for segment in segments:
            self._heard.put((time.perf_counter(), segment))

    def _follow(self, seconds: float) -> tuple[float, list[str]]:
        """Take in the next segment; return when it came, and its causes."""
        heard, text = self._heard.get(timeout=seconds)
        segment = json.loads(text)
        for entry in segment["revoke"]:
            del self._entries[entry["job"], entry["operation"]]
        self._entries |= {(one["job"], one["operation"]): one for one in segment["commit"]}
        return heard, segment["causes"]

    def strike(self) -> float:
        """Break a machine and mend it; return the seconds from sending the breakdown to its segment."""
        machine, event = self._random.choice(self._settled()[-5:])["machine"], self._traffic.event
        return self._answer_time(event("machine.down", machine=machine), event("machine.up", machine=machine))

    def call_in_sick(self, now: float) -> float:
        """Likewise for an operator who has work at that time of the event clock."""
        assert self._outlet.send([self._traffic.event("clock.ticked", time=now)])
        ahead = [one for one in self._settled() if datetime.fromisoformat(one["end"]).timestamp() > now]
        [name] = self._random.choice(ahead)["resources"]
        change = partial(self._traffic.event, "resource.updated", resource=name, time=now)
        return self._answer_time(change(capacity=0), change(capacity=1))

    def _settled(self) -> list[Event]:
        """The commitments, once no segment has come for a moment."""
        with suppress(Empty):
            while True:
                self._follow(self._random.uniform(0.5, 1) * _PAUSE_SECONDS if self._entries else PATIENCE)
        return list(self._entries.values())

    def _answer_time(self, event: Event, mending: Event) -> float:
        sent = time.perf_counter()
        assert self._outlet.send([event])
        while event["id"] not in (answer := self._follow(PATIENCE))[1]:
            pass
        assert self._outlet.send([mending])
        return answer[0] - sent
