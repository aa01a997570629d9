"""How much of each material is there over time."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate

from ...schemas.checkpoint import FOREVER, MaterialState, OperationState
from .resources import Steps
from .shop import Shop, slot_of


class Stock:
    """Counts and deliveries, less what some of the committed work takes."""

    def __init__(self, shop: Shop, work: Iterable[OperationState]) -> None:
        self._shop, self._taken = shop, defaultdict[str, Counter[int]](Counter)
        for operation in work:
            self.add(operation)

    def add(self, operation: OperationState) -> None:
        if operation.consumes:
            time = 0 if self._shop.has_begun(operation) else slot_of(operation).start
            for name, amount in self._shop.owed(operation).items():
                self._taken[name][time] += amount

    def steps(self, name: str) -> Steps:
        """What is left of a material."""
        state = self._shop.materials.get(name) or MaterialState(name)
        rises = Counter({0: state.stock})
        for time, amount in state.deliveries:
            rises[self._shop.layout.up(time)] += amount
        rises.subtract(self._taken.get(name, {}))
        times = sorted(rises)
        return list(zip(times, accumulate(rises[time] for time in times), strict=True))

    def ready_time(self, operation: OperationState) -> int:
        """From when work that has not begun leaves no stock below zero; FOREVER if there is too little."""
        ready = 0
        for name, amount in ({} if operation.supplied else operation.consumes or {}).items():
            since = FOREVER
            for time, left in reversed(self.steps(name)):
                if left < amount:
                    break
                since = time
            ready = max(ready, since)
        return ready


def stock_of_begun_work(shop: Shop) -> Stock:
    """What is left once the work that has begun has its material."""
    return Stock(shop, (one for line in shop.lines.values() for one in line if shop.has_begun(one)))
