"""The planner over recorded events, with every solve finished before the clock moves on."""

import time
from collections.abc import Callable, Iterable, Iterator
from statistics import median_low

from ..schemas.checkpoint import Origin
from ..schemas.decoding import DEFAULT_SHOP
from ..schemas.errors import InputError, quote
from ..schemas.events import Event, ShopConfigured
from ..schemas.segments import ShopWarning
from ..schemas.values import SECOND, to_micros
from ..streams.log import Record
from .planning.messages import Letter, open_record
from .planning.optimising import Result, Task, perform
from .planning.planner import Output, Planner
from .shop.shop import Defaults, Shop


class Replay:
    """Plans any number of shops, each on its event clock."""

    def __init__(self, defaults: Defaults, solver: Callable[[Task], Result] = perform) -> None:
        self._defaults, self._solver = defaults, solver
        self.planners: dict[str, Planner] = {}
        self._first_of_default: tuple[Origin, Event] | None = None
        self._configured: set[str] = set()
        self._has_warned_of_default = False

    def letters(self, messages: Iterable[tuple[int, bytes]]) -> list[Letter]:
        """Decode numbered messages. Leading ones with no time happen with the first that has a sane one."""
        letters = [
            open_record(Record(None, value, 0, 0, line, line), self._defaults.limits)
            for line, value in messages
        ]
        stated = (letter.content.time for letter in letters if not isinstance(letter.content, InputError))
        times = [to_micros(one) for one in stated if one and one.tzinfo] or [time.time_ns() // 10**9 * SECOND]
        usual, reach = median_low(times), self._defaults.limits.clock_distance * SECOND
        first = next(one for one in times if abs(one - usual) <= reach)
        return [letter._replace(logged=first) for letter in letters]

    def feed(self, letter: Letter) -> Output:
        """Apply one message; return what its shop decided up to its time."""
        if letter.shop not in self.planners:
            self.planners[letter.shop] = Planner(Shop(letter.shop, self._defaults), "event", self._solver)
        verdict = letter.deliver(self.planners[letter.shop])
        output = self.planners[letter.shop].take_output()
        if verdict in ("applied", "held") and not isinstance(letter.content, InputError):
            self._note_shop(letter, letter.content)
            output.warnings += self._default_shop_warning()
        return output

    def _note_shop(self, letter: Letter, event: Event) -> None:
        if letter.shop == DEFAULT_SHOP:
            self._first_of_default = self._first_of_default or (letter.origin, event)
        elif isinstance(event, ShopConfigured):
            self._configured.add(letter.shop)

    def _default_shop_warning(self) -> Iterator[ShopWarning]:
        """Once, when an event with no shop has opened the default one and another shop is configured."""
        if self._has_warned_of_default or self._first_of_default is None or not self._configured:
            return
        self._has_warned_of_default = True
        origin, event = self._first_of_default
        if event.shop is None:
            other = quote(min(self._configured))
            yield ShopWarning(
                shop=DEFAULT_SHOP,
                code="default_shop",
                message=f"the event has no shop, so it opened the shop {DEFAULT_SHOP!r} beside {other}",
                partition=origin.partition,
                offset=origin.offset,
                id=origin.id,
            )

    def finish(self) -> Iterator[Output]:
        """Commit all plannable work, shop by shop."""
        for planner in self.planners.values():
            planner.finish()
            yield planner.take_output()
