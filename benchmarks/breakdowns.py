"""Breakdowns, timed as a producer and a consumer outside the daemon see them."""

import json
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from http.client import HTTPException
from queue import Empty, SimpleQueue
from random import Random

from benchmarks.traffic import Traffic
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
        self._machines: dict[tuple[str, str], str] = {}
        threading.Thread(target=self._listen, args=(segments,), daemon=True).start()

    def _listen(self, segments: Iterable[bytes]) -> None:
        for segment in segments:
            self._heard.put((time.perf_counter(), segment))

    def _follow(self, seconds: float) -> tuple[float, list[str]]:
        """Take in the next segment; return when it came, and its causes."""
        heard, text = self._heard.get(timeout=seconds)
        segment = json.loads(text)
        for entry in segment["revoke"]:
            del self._machines[entry["job"], entry["operation"]]
        self._machines |= {(one["job"], one["operation"]): one["machine"] for one in segment["commit"]}
        return heard, segment["causes"]

    def strike(self) -> float:
        """Break a machine and mend it; return the seconds from sending the breakdown to its segment."""
        with suppress(Empty):
            while True:
                self._follow(self._random.uniform(0.5, 1) * _PAUSE_SECONDS if self._machines else PATIENCE)
        machine = self._random.choice(list(self._machines.values())[-5:])
        event, sent = self._traffic.event("machine.down", machine=machine), time.perf_counter()
        assert self._outlet.send([event])
        while event["id"] not in (answer := self._follow(PATIENCE))[1]:
            pass
        assert self._outlet.send([self._traffic.event("machine.up", machine=machine)])
        return answer[0] - sent
