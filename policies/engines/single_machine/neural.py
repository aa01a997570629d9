"""The `neural` engine: a network gives each job odds for its window of time, which are decoded to an order.

The method is that of Liu, Chen, Jiang and Chen, with inputs that have no unit so that one network serves all.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ....schemas.policy import Neural as Settings
from ...bounds import lower_bound
from ...models import Model
from ...problem import Floats, Ints, Plan, Problem
from ...runtime.budget import Budget
from ..engine import Solution
from .benchmark_cases import CASES, drawn
from .jobs import JobTable, job_table_of, order_by, order_in, plan_of, total
from .search import bound_of, unsupported_features, warm_single_machine
from .sequencer import MOST_JOBS, WINDOWS, inputs_of, rates_of, window_edges

Tuner = Callable[[Model, JobTable, Budget], Ints]
"""Fine-tunes a model on some jobs, and orders them. It needs torch, so the engine is handed it."""


def _window_keys(table: JobTable) -> Floats:
    """By job and window, its key if it is given that window. Within one, the steeper cost comes first."""
    rank = np.argsort(np.argsort(-rates_of(table, window_edges(table)), axis=0), axis=0)
    return np.arange(WINDOWS) + rank / len(table)


def greedy_order(table: JobTable, odds: Floats) -> Ints:
    """Each job in its likeliest window."""
    return order_by(table, _window_keys(table)[np.arange(len(table)), odds.argmax(axis=1)])


def mean_order(table: JobTable, odds: Floats) -> Ints:
    """The jobs by their mean window, which is the order that fine-tuning improves."""
    return order_by(table, odds @ np.arange(WINDOWS))


def sampled_order(table: JobTable, odds: Floats, count: int, budget: Budget) -> Ints:
    """The best of the `greedy_order` order and `count` more, in which each job draws its window."""
    random, keys, below = np.random.default_rng(budget.seed), _window_keys(table), odds[:, :-1].cumsum(axis=1)
    best, rows = greedy_order(table, odds), np.arange(len(table))
    for _ in range(count):
        if not budget.left():
            break
        window = np.count_nonzero(below < random.random((len(table), 1)), axis=1)
        best = min(best, order_by(table, keys[rows, window]), key=partial(total, table))
    return best


def decoded_orders(
    model: Model, samples: int, tuner: Tuner | None, table: JobTable, budget: Budget
) -> dict[str, Ints]:
    """The order that each way of decoding gives, and that of fine-tuning where there is a tuner."""
    odds = model.run(inputs_of(table))
    orders = {
        "greedy": greedy_order(table, odds),
        "sampled": sampled_order(table, odds, samples, budget.share(0.1 if tuner else 1)),
        "mean": mean_order(table, odds),
    }
    return orders if tuner is None else orders | {"tuned": tuner(model, table, budget)}


@lru_cache(maxsize=16)
def _warm(model: Model, tuner: Tuner | None) -> None:
    warm_single_machine()
    decoded_orders(
        model, Settings().samples, tuner, drawn(CASES[0], 2, np.random.default_rng(0)), Budget.of(0)
    )


class Neural:
    """A network orders the jobs of one machine. No search improves on what it says."""

    def __init__(self, settings: Settings, model: Model, tuner: Tuner | None = None) -> None:
        self._samples, self._model, self._tuner = settings.samples, model, tuner

    def lacks(self, problem: Problem) -> str | None:
        return min(unsupported_features(problem), default=None)

    def warm(self, problem: Problem) -> None:
        _warm(self._model, self._tuner)

    def capacity(self, problem: Problem, seconds: float) -> int:
        return MOST_JOBS

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        """Of more jobs than the network can take, it orders those that `start` has first."""
        order = order_in(problem, start)
        front = order[:MOST_JOBS]
        if len(front) > 1 and budget.left():
            table = job_table_of(problem)[front]
            share = budget.share(0.85) if budget.thorough else budget
            orders = decoded_orders(self._model, self._samples, self._tuner, table, share)
            front[:] = front[min(orders.values(), key=partial(total, table))]
        plan = plan_of(problem, order)
        bound = bound_of(problem, plan, budget.share(1, most=2)) if budget.thorough else lower_bound(problem)
        return Solution(plan, "neural", bound)
