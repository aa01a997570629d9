"""What the rolling horizon asks of an engine."""

import os
import threading
import time
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, runtime_checkable

from ..problem import Plan, Problem

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """What an engine may spend.

    `deadline` is on `time.monotonic`. Unless `thorough`, an engine stops once more time is unlikely to pay.
    """

    deadline: float
    seed: int = 0
    thorough: bool = False
    threads: int = min(_CORES, 8)
    abandoned: threading.Event = field(default_factory=threading.Event)
    patience: float | None = None
    """The seconds without a better plan after which to stop; None leaves that to the engine."""

    @classmethod
    def of(cls, seconds: float, seed: int = 0, *, thorough: bool = False) -> "Budget":
        """A budget that ends `seconds` from now."""
        return cls(time.monotonic() + seconds, seed, thorough)

    def left(self) -> float:
        """The seconds until the deadline; none once the work is `abandoned`."""
        return 0.0 if self.abandoned.is_set() else max(0.0, self.deadline - time.monotonic())

    def share(self, fraction: float, most: float = float("inf")) -> "Budget":
        """A budget for a `fraction` of the time that is left, and for no more than `most` seconds."""
        return replace(self, deadline=time.monotonic() + min(most, fraction * self.left()))


class Solution(NamedTuple):
    """A plan, the engine that found it, and a cost that no plan goes below."""

    plan: Plan
    engine: str
    bound: float


class Engine(Protocol):
    """Optimises one window."""

    def capacity(self, problem: Problem, seconds: float) -> int:
        """How many operations of this problem make a good window for that much time."""

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        """A plan for the problem, by the deadline. `start` is feasible. Blocks; may use threads."""


@runtime_checkable
class Specialised(Protocol):
    """An engine for some problems only. It must support every window of a problem that it supports."""

    def lacks(self, problem: Problem) -> str | None:
        """A feature of the problem that it cannot plan for, such as `setups`; None where there is none.

        The name ends a sentence and labels a metric, so it comes from a short, fixed list.
        """


def lacking(engine: Engine, problem: Problem) -> str | None:
    """What the engine lacks for the problem. One that does not say supports everything."""
    return engine.lacks(problem) if isinstance(engine, Specialised) else None
