"""What the rolling horizon asks of an engine."""

from typing import NamedTuple, Protocol, runtime_checkable

from ..features import FIRST_FEATURES, unsupported
from ..problem import Plan, Problem
from ..runtime.budget import Budget

__all__ = ["Budget", "Engine", "NeedsWarmup", "Solution", "Specialised", "lacking"]


class Solution(NamedTuple):
    """A plan, the engine that found it, and a cost that no plan goes below."""

    plan: Plan
    engine: str
    bound: float


class Engine(Protocol):
    """Optimises one window. Its attribute `supports` lists its features; without one, `FIRST_FEATURES`."""

    def capacity(self, problem: Problem, seconds: float) -> int:
        """How many operations of this problem make a good window for that much time."""

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        """A plan for the problem, by the deadline. `start` is feasible. Blocks; may use threads."""


@runtime_checkable
class Specialised(Protocol):
    """An engine with limits that no feature names. If it can plan a problem, it can plan any window of it."""

    def lacks(self, problem: Problem) -> str | None:
        """What it cannot plan for in the problem, such as `several machines`; None where there is nothing.

        The name ends a sentence and labels a metric, so it comes from a short, fixed list.
        """


def lacking(engine: Engine, problem: Problem) -> str | None:
    """What the engine lacks for the problem: by its own word, or a feature that it has not declared.

    The kernels that time a blocking shop know only the first features, whatever the engine.
    """
    supported = frozenset(getattr(engine, "supports", FIRST_FEATURES))
    own = engine.lacks(problem) if isinstance(engine, Specialised) else None
    return own or unsupported(problem, supported & FIRST_FEATURES if problem.blocking.blocks else supported)


@runtime_checkable
class NeedsWarmup(Protocol):
    """An engine with compiled code of its own."""

    def warm(self, problem: Problem) -> None:
        """Load what this problem needs. It is called before every solve, so a repeat must be quick."""
