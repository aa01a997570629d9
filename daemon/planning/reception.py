"""What becomes of an event: it is dropped as a repeat, held, rejected or applied."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from ...schemas.checkpoint import Origin
from ...schemas.decoding import unknown_fields
from ...schemas.errors import InputError
from ...schemas.events import Event, JobArrived, PolicyEvent, ShopConfigured
from ..shop.admission import JobNotHereError, admit
from ..shop.shop import Shop
from . import holding, intake
from .draft import Draft
from .output import Output

Clock = Literal["wall", "event"]
Verdict = Literal["applied", "duplicate", "held", "rejected"]

_MOST_WARNINGS = 100


class Reception:
    """Takes in one shop's events. `advance` moves the event clock, and `changed` hears of each cause."""

    def __init__(
        self,
        shop: Shop,
        draft: Draft,
        clock: Clock,
        output: Output,
        *,
        advance: Callable[[int], None],
        changed: Callable[[str], None],
    ) -> None:
        self._shop, self._draft, self._clock, self._output = shop, draft, clock, output
        self._advance, self._changed = advance, changed
        self._reject = partial(output.reject, shop.name)
        self._warned: set[str] = set()

    def receive(self, event: Event, origin: Origin, logged: int) -> Verdict:
        """Apply an event that was logged at `logged`."""
        shop = self._shop
        if event.id is not None and event.id in shop.event_ids:
            return "duplicate"
        try:
            self._judge_leap(event, logged)
            verdict = self._admit_and_apply(event, origin, logged)
        except InputError as error:
            self._reject(origin, error)
            return "rejected"
        if event.id is not None:
            shop.event_ids.add(event.id)
        if len(self._warned) < _MOST_WARNINGS:
            fresh = [
                warning for warning in dict.fromkeys(unknown_fields(event)) if warning not in self._warned
            ]
            self._warned.update(fresh)
            self._output.warnings += fresh
        return verdict

    def _admit_and_apply(self, event: Event, origin: Origin, logged: int, *, held: bool = False) -> Verdict:
        shop = self._shop
        try:
            time = admit(shop, event, logged)
        except JobNotHereError as error:
            holding.hold_for_job(shop, event, origin, logged, error)
            return "held"
        if time is not None and self._clock == "event":
            if not held and holding.hold_if_leap(shop, event, origin, time):
                return "held"
            self._advance(time)
        elif shop.header.clock is None and not isinstance(event, PolicyEvent | ShopConfigured):
            shop.set_clock(logged)
        unstated = logged if self._clock == "wall" else shop.clock
        happened = min(shop.clock, unstated if time is None else time)
        if intake.apply(
            shop, self._draft, event, logged if isinstance(event, PolicyEvent) else happened, origin
        ):
            self._changed(event.id or f"{origin.partition}:{origin.offset}")
        if isinstance(event, JobArrived):
            self._apply_held(event.job, logged)
        return "applied"

    def _apply_held(self, job: str, logged: int) -> None:
        for held in holding.take(self._shop, lambda held: held.job == job):
            try:
                self._admit_and_apply(holding.event_of(self._shop, held), held.origin, logged, held=True)
            except InputError as error:
                self._reject(held.origin, error)

    def _judge_leap(self, event: Event, logged: int) -> None:
        """An event that was held for its time is applied if the next one is far ahead too, else rejected."""
        shop = self._shop
        if event.time is None or not any(held.job == holding.LEAP for held in shop.held):
            return
        if holding.is_leap(shop, shop.layout.instant(event.time, "time")):
            self._apply_held(holding.LEAP, logged)
        for held in holding.take(shop, lambda held: held.job == holding.LEAP):
            self._reject(held.origin, holding.leap_error(shop))

    def expire_held(self, time: float) -> None:
        """Reject the events that have waited for their job until `time`."""
        for held in holding.take(self._shop, lambda held: held.until <= time):
            self._reject(held.origin, JobNotHereError(held.job))

    def close(self) -> None:
        """No more events will come: apply one that leaps ahead, and reject those that wait for a job."""
        self._apply_held(holding.LEAP, self._shop.clock)
        self.expire_held(math.inf)
