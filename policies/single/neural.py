"""The `neural` engine."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ...schemas.policy import Neural as Settings
from ..bounds import lower_bound
from ..engines.engine import Budget, Solution
from ..models import Model, current
from ..problem import Ints, Plan, Problem
from . import decoding
from .cases import CASES, drawn
from .fitness import obstacles
from .inputs import inputs_of
from .line import Line, line_of, order_in, plan_of, total
from .sequencer import KIND, MOST_JOBS, require_tuning
from .solving import bound_of, warm_line


def stages(model: Model, settings: Settings, line: Line, budget: Budget) -> dict[str, Ints]:
    """The order that each way of decoding gives, and that of fine-tuning where it is asked for."""
    odds = model.run(inputs_of(line))
    orders = {
        "greedy": decoding.greedy(line, odds),
        "sampled": decoding.sampled(line, odds, settings.samples, budget.share(0.1 if settings.tune else 1)),
        "mean": decoding.by_mean(line, odds),
    }
    if settings.tune:
        from ..learning.tuning import tuned

        orders["tuned"] = tuned(model, line, budget)
    return orders


@lru_cache(maxsize=16)
def _warm(model: Model, tune: bool) -> None:
    warm_line()
    stages(model, Settings(tune=tune), drawn(CASES[0], 2, np.random.default_rng(0)), Budget.of(0))


class Neural:
    """A network orders the jobs of one machine. No search improves on what it says."""

    def __init__(self, settings: Settings, models: Path | None = None) -> None:
        require_tuning(settings)
        self._settings, self._model = settings, current(KIND, settings.model, models)

    def lacks(self, problem: Problem) -> str | None:
        return min(obstacles(problem), default=None)

    def warm(self, problem: Problem) -> None:
        _warm(self._model, self._settings.tune)

    def capacity(self, problem: Problem, seconds: float) -> int:
        return MOST_JOBS

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        """Of more jobs than the network can take, it orders those that `start` has first."""
        order = order_in(problem, start)
        front = order[:MOST_JOBS]
        if len(front) > 1 and budget.left():
            line = line_of(problem)[front]
            orders = stages(
                self._model, self._settings, line, budget.share(0.85) if budget.thorough else budget
            )
            front[:] = front[min(orders.values(), key=partial(total, line))]
        plan = plan_of(problem, order)
        bound = bound_of(problem, plan, budget.share(1, most=2)) if budget.thorough else lower_bound(problem)
        return Solution(plan, "neural", bound)
