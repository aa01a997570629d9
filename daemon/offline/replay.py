"""The planner over recorded events, with every solve finished before the clock moves on."""

import time
from collections.abc import Callable, Iterable, Iterator
from statistics import median_low

from ...schemas.checkpoint import Origin
from ...schemas.decoding import DEFAULT_SHOP
from ...schemas.errors import InputError, quote
from ...schemas.events import Event, ShopConfigured
from ...schemas.segments import ShopWarning
from ...schemas.values import SECOND, to_micros
from ...streams.log import Record
from ..planning.background import Mode
from ..planning.decoded_event import DecodedEvent, decode_record
from ..planning.planner import Output, Planner
from ..planning.solve_task import SolveResult, SolveTask, run_solve
from ..shop.shop import Defaults, Shop


def default_shop_message(configured: Iterable[str]) -> str:
    """The warning for an event that opened the default shop, where other shops are `configured`."""
    return f"the event has no shop, so it opened the shop {DEFAULT_SHOP!r} beside {quote(min(configured))}"


class Replay:
    """Plans any number of shops, each on its event clock."""

    def __init__(
        self,
        defaults: Defaults,
        solver: Callable[[SolveTask], SolveResult] = run_solve,
        background: Mode = "offline",
    ) -> None:
        self._defaults, self._solver, self._background = defaults, solver, background
        self.planners: dict[str, Planner] = {}
        self._first_of_default: tuple[Origin, Event] | None = None
        self._configured: set[str] = set()
        self._has_warned_of_default = False

    def decode(self, messages: Iterable[tuple[int, bytes]]) -> list[DecodedEvent]:
        """Decode numbered messages. Leading ones with no time happen with the first that has a sane one."""
        records = (Record(None, value, 0, 0, line, line) for line, value in messages)
        events = [decode_record(record, self._defaults.limits) for record in records]
        stated = (event.content.time for event in events if not isinstance(event.content, InputError))
        times = [to_micros(one) for one in stated if one and one.tzinfo] or [time.time_ns() // 10**9 * SECOND]
        usual, reach = median_low(times), self._defaults.limits.clock_distance * SECOND
        first = next(one for one in times if abs(one - usual) <= reach)
        return [event._replace(logged=first) for event in events]

    def feed(self, event: DecodedEvent) -> Output:
        """Apply one event; return what its shop decided up to its time."""
        if event.shop not in self.planners:
            shop = Shop(event.shop, self._defaults)
            self.planners[event.shop] = Planner(shop, "event", self._solver, self._background)
        verdict = event.deliver(self.planners[event.shop])
        output = self.planners[event.shop].take_output()
        if verdict in ("applied", "held") and not isinstance(event.content, InputError):
            if event.shop == DEFAULT_SHOP:
                self._first_of_default = self._first_of_default or (event.origin, event.content)
            elif isinstance(event.content, ShopConfigured):
                self._configured.add(event.shop)
            output.warnings += self._default_shop_warning()
        return output

    def _default_shop_warning(self) -> Iterator[ShopWarning]:
        """Once, when an event with no shop has opened the default one and another shop is configured."""
        if self._has_warned_of_default or self._first_of_default is None or not self._configured:
            return
        self._has_warned_of_default = True
        origin, event = self._first_of_default
        if event.shop is None:
            yield ShopWarning(
                shop=DEFAULT_SHOP,
                code="default_shop",
                message=default_shop_message(self._configured),
                partition=origin.partition,
                offset=origin.offset,
                id=origin.id,
            )

    def finish(self) -> Iterator[Output]:
        """Commit all plannable work, shop by shop."""
        for planner in self.planners.values():
            planner.finish()
            yield planner.take_output()
