"""What becomes of an event: it is dropped as a repeat, held, rejected or applied."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

from ...schemas.checkpoint import HeldEvent, Origin
from ...schemas.decoding import unread_fields
from ...schemas.errors import InputError
from ...schemas.events import Event, JobDefinition, PolicyEvent, ShopConfigured, ShopRemoved
from ..shop.admission import JobNotHereError, admit
from ..shop.plausibility import review_job_name
from ..shop.shop import Shop
from . import holding, intake, repeats
from .draft import Draft
from .local_times import disambiguated
from .output import Output

Clock = Literal["wall", "event"]
Verdict = Literal["applied", "duplicate", "held", "rejected"]


def cause_of(origin: Origin, event: Event) -> str:
    """How a segment names an event that led to it."""
    return event.id or f"{origin.partition}:{origin.offset}"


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

    def receive(self, event: Event, origin: Origin, logged: int) -> Verdict:
        """Apply an event that was logged at `logged`."""
        shop = self._shop
        if repeats.is_repeat(shop, event):
            self._output.pass_on(shop, origin)
            return "duplicate"
        try:
            self._judge_leap(event, logged)
            verdict = self._admit_and_apply(event, origin, logged)
        except InputError as error:
            self._refuse(origin, error)
            return "rejected"
        repeats.remember(shop, event)
        shop.header.removed = False
        for code, message in dict.fromkeys(unread_fields(event)):
            shop.warnings.add(code, message, once=True)
        self._pass_on(origin)
        return verdict

    def _pass_on(self, origin: Origin | None) -> None:
        if self._shop.warnings.pending:
            self._output.pass_on(self._shop, origin)

    def _refuse(self, origin: Origin, error: InputError) -> None:
        self._shop.warnings.pending.clear()
        self._reject(origin, error)

    def _refuse_held(self, held: HeldEvent, error: InputError) -> None:
        repeats.forget(self._shop, holding.event_of(self._shop, held))
        self._refuse(held.origin, error)

    def _admit_and_apply(self, event: Event, origin: Origin, logged: int, *, held: bool = False) -> Verdict:
        shop = self._shop
        event = disambiguated(shop, event, logged if self._clock == "wall" else None)
        try:
            time = admit(shop, event, logged)
        except JobNotHereError as error:
            holding.hold_for_job(shop, event, origin, logged, error)
            review_job_name(shop, error.job)
            return "held"
        self._pass_on(origin)
        if time is not None and isinstance(event, ShopRemoved) and holding.is_leap(shop, time):
            time = None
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
            self._changed(cause_of(origin, event))
        self._pass_on(origin)
        if shop.held and isinstance(event, JobDefinition):
            self._apply_held(event.job, logged)
        return "applied"

    def _apply_held(self, job: str, logged: int) -> None:
        for held in holding.take(self._shop, lambda held: held.job == job):
            try:
                self._admit_and_apply(holding.event_of(self._shop, held), held.origin, logged, held=True)
            except InputError as error:
                self._refuse_held(held, error)

    def _judge_leap(self, event: Event, logged: int) -> None:
        """An event that was held for its time is applied if the next one is far ahead too, else rejected."""
        shop = self._shop
        if event.time is None or not any(held.job == holding.LEAP for held in shop.held):
            return
        if holding.is_leap(shop, shop.layout.instant(event.time, "time")):
            self._apply_held(holding.LEAP, logged)
        for held in holding.take(shop, lambda held: held.job == holding.LEAP):
            self._refuse_held(held, holding.leap_error(shop))

    def expire_held(self, time: float) -> None:
        """Reject the events that have waited for their job until `time`."""
        for held in holding.take(self._shop, lambda held: held.until <= time):
            self._refuse_held(held, JobNotHereError(held.job))

    def close(self) -> None:
        """No more events will come: apply one that leaps ahead, and reject those that wait for a job."""
        self._apply_held(holding.LEAP, self._shop.clock)
        self.expire_held(math.inf)
