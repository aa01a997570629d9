"""Events that wait: for their job to arrive, or for a second event to bear out a leap of the clock."""

from collections.abc import Callable

from ...schemas.checkpoint import FOREVER, HeldEvent, Origin
from ...schemas.decoding import decode_event
from ...schemas.errors import InputError
from ...schemas.events import ClockTicked, Event
from ...schemas.values import SECOND, ids_spelled, spell
from ..shop.admission import JobNotHereError
from ..shop.shop import Shop

HOLD = 600 * SECOND
"""How long an event waits for its job."""
LEAP = ""
"""In place of a job: the event is far ahead of the event clock."""


def _hold(shop: Shop, job: str, until: int, event: Event, origin: Origin) -> None:
    shop.held.append(HeldEvent(job, until, event.encode().decode(), origin))
    shop.unsaved.add(("held", ""))


def hold_for_job(shop: Shop, event: Event, origin: Origin, logged: int, error: JobNotHereError) -> None:
    """Keep the event until its job arrives, within the limit."""
    shop.limits.require("held_events", len(shop.held) + 1, f"{error}, and the number of events that wait")
    since = (
        (shop.layout.stated_instant(event.time, "time") or logged)
        if shop.header.clock is None
        else shop.clock
    )
    _hold(shop, error.job, since + HOLD, event, origin)


def is_leap(shop: Shop, time: int) -> bool:
    """Whether a time is so far ahead of the clock that it may be a mistake."""
    return shop.header.clock is not None and time - shop.clock > shop.limits.clock_leap * SECOND


def hold_if_leap(shop: Shop, event: Event, origin: Origin, time: int) -> bool:
    """Keep an event that alone would drag the clock far ahead. A tick is meant to."""
    if isinstance(event, ClockTicked) or not is_leap(shop, time):
        return False
    _hold(shop, LEAP, FOREVER, event, origin)
    return True


def leap_error(shop: Shop) -> InputError:
    """The rejection of a leap that the next event did not follow."""
    message = (
        f"time: it is more than {shop.limits.clock_leap:,} seconds (limits.clock_leap) ahead of the clock, "
        f"{spell(shop.clock)}, and the next event is not"
    )
    return InputError(message, "limit")


def take(shop: Shop, chosen: Callable[[HeldEvent], bool]) -> list[HeldEvent]:
    """Release the chosen events."""
    taken = [held for held in shop.held if chosen(held)]
    if taken:
        shop.held = [held for held in shop.held if not chosen(held)]
        shop.unsaved.add(("held", ""))
    return taken


def event_of(shop: Shop, held: HeldEvent) -> Event:
    """The event that was held."""
    with ids_spelled(shop.spellings.spell):
        return decode_event(held.event.encode(), shop.limits)
