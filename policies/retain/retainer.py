"""What the rolling horizon asks of a retention rule."""

from typing import Protocol

from ..problem import Mask, Plan, Problem


class Retainer(Protocol):
    """Decides what is committed. All that the chosen operations wait for is committed with them."""

    def notice(self, tick: float) -> int:
        """How many ticks, of `tick` seconds each, before work begins the rule wants to be asked."""

    def retain(self, problem: Problem, plan: Plan, until: int) -> Mask:
        """The operations to commit. It is asked only when something begins by `until`."""
