"""The parts of the model that a problem uses. Every engine, fast path and bound lists those it supports."""

from collections.abc import Collection

import numpy as np

from .constraints import CONSTRAINTS
from .problem import NEVER, Problem, has_exponents

FIRST_FEATURES = frozenset(
    {"alternatives", "blocking", "calendars", "downtime", "open routes", "pins", "setups"}
    | {"exponents", "sum objectives"}
)
"""Those of the first release. The set never grows, so whatever builds on it must name later ones itself."""
SIDE_FEATURES = frozenset({"machine capacity", "materials", "resources", "transfer batches"})
"""Those of `Problem.side`."""
SMALLEST_BOOK, _SHALLOWEST_BOOK = 250, 12
"""The operations of an order book: in all, and for each machine."""


def features(problem: Problem) -> set[str]:
    """What it has beyond a job shop with releases and lags, and the makespan as its objective."""
    used = {name for one in CONSTRAINTS for name, present in one.features(problem).items() if present}
    others = {
        "alternatives": len(problem.options.machine) > problem.size,
        "sum objectives": problem.weights.has_sums,
        "exponents": has_exponents(problem),
    }
    return used.union(name for name, present in others.items() if present)


def unsupported(problem: Problem, supported: Collection[str]) -> str | None:
    """The first by name of the problem's `features` that is not `supported`."""
    return min(features(problem).difference(supported), default=None)


def machines_used(problem: Problem) -> int:
    """How many machines some operation can take."""
    return int(np.count_nonzero(np.bincount(problem.options.machine)))


def is_order_book(problem: Problem) -> bool:
    """Whether it has due dates to keep on several machines, and far more work than one window holds."""
    weights = problem.weights
    if problem.size < SMALLEST_BOOK or problem.blocking.blocks or weights.makespan:
        return False
    is_dated = weights.weighted_tardiness > 0 and (problem.jobs.due < NEVER).any()
    return bool(is_dated and 1 < machines_used(problem) <= problem.size / _SHALLOWEST_BOOK)
