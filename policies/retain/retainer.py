"""What the rolling horizon asks of a retention rule."""

from typing import Protocol

from ..problem import Mask, Plan, Problem
from ..subproblems import closure


class Retainer(Protocol):
    """Decides what is committed. All that the chosen operations wait for is committed with them."""

    def notice(self, tick: float) -> int:
        """How many ticks, of `tick` seconds each, before work begins the rule wants to be asked."""

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        """The operations to commit. It is asked only when something begins by `until`."""


def retained(problem: Problem, plan: Plan, retainer: Retainer, until: int) -> Mask:
    """What to commit now: whatever begins by `until`, what the rule adds, and all that those wait for."""
    due = plan.setup_start <= until
    return closure(problem, plan, due | retainer.retain(problem, plan, until)) if due.any() else due
