"""Kernels that only some shops need are loaded when the first such problem comes, before its budget runs."""

from typing import Protocol, runtime_checkable

from .blocking.warming import warm_blocking
from .problem import Problem
from .stages import Stages


@runtime_checkable
class NeedsWarming(Protocol):
    """An engine with compiled code of its own."""

    def warm(self, problem: Problem) -> None:
        """Load what this problem needs. It is called before every solve, so a repeat must be quick."""


def prepare(problem: Problem, stages: Stages) -> None:
    """Load what `warming` leaves out. Where the kernels are not in their cache yet, this takes a while."""
    if problem.blocking.blocks:
        warm_blocking()
    if isinstance(stages.engine, NeedsWarming):
        stages.engine.warm(problem)
