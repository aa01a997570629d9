"""Events for a flexible shop on the wall clock."""

import time
from random import Random
from typing import Any

Event = dict[str, Any]
ROUTE = 5
_PER_GROUP = 4


class Traffic:
    """Jobs have `route` operations of about ten minutes, each on two or three machines of a group of four."""

    def __init__(self, shop: str, machines: int = 20, route: int = ROUTE) -> None:
        self._route = route
        self.shop, self.machines = shop, [f"M{number}" for number in range(machines)]
        self._random, self._count = Random(shop), 0
        self._open: list[str] = []
        self._down: str | None = None

    def event(self, kind: str, **fields: Any) -> Event:
        self._count += 1
        return {"type": kind, "id": f"e{self._count}", "shop": self.shop, **fields}

    def opening(self, operations: int) -> list[Event]:
        """The shop's layout, and jobs with that many operations."""
        machines = [{"id": name} for name in self.machines]
        layout = self.event("shop.configured", machines=machines, on_breakdown="restart")
        return [layout, *(self._arrival() for _ in range(operations // self._route))]

    def next(self) -> Event:
        """80% noisy durations, 9% new due dates, 5% each arrivals and cancellations, 1% machines."""
        random, draw = self._random, self._random.random()
        if draw < 0.8:
            where = {"job": random.choice(self._open), "operation": str(random.randrange(self._route))}
            return self.event("duration.updated", **where, duration=round(random.gauss(600, 60)), stddev=90)
        if draw < 0.89:
            return self.event("job.updated", job=random.choice(self._open), due=self._due())
        if draw < 0.94:
            return self._arrival()
        if draw < 0.99:
            return self.event("job.cancelled", job=self._open.pop(random.randrange(len(self._open))))
        machine = self._down or random.choice(self.machines)
        self._down = None if self._down else machine
        return self.event("machine.down" if self._down else "machine.up", machine=machine)

    def _arrival(self) -> Event:
        self._open.append(f"J{self._count}")
        operations = [{"machines": self._durations()} for _ in range(self._route)]
        return self.event("job.arrived", job=self._open[-1], due=self._due(), operations=operations)

    def _durations(self) -> dict[str, int]:
        first = self._random.randrange(0, len(self.machines), _PER_GROUP)
        able = self._random.sample(self.machines[first : first + _PER_GROUP], self._random.randint(2, 3))
        return {machine: self._random.randint(300, 900) for machine in able}

    def _due(self) -> int:
        backlog = 600 * self._route * len(self._open) / len(self.machines)
        return round(time.time() + 3600 + self._random.uniform(0, backlog))
