"""The planner over recorded events, with every solve finished before the clock moves on."""

import time
from collections.abc import Callable, Iterable, Iterator
from statistics import median_low

from ..schemas.errors import InputError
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
        letter.deliver(self.planners[letter.shop])
        return self.planners[letter.shop].take_output()

    def finish(self) -> Iterator[Output]:
        """Commit all plannable work, shop by shop."""
        for planner in self.planners.values():
            planner.finish()
            yield planner.take_output()
