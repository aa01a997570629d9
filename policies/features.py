"""The parts of the model that a problem uses. Every engine, fast path and bound lists those it supports."""

from collections.abc import Collection

from .constraints import CONSTRAINTS
from .problem import Problem, has_exponents

FIRST_FEATURES = frozenset(
    {"alternatives", "blocking", "calendars", "downtime", "open routes", "pins", "setups"}
    | {"exponents", "sum objectives"}
)
"""Those of the first release. The set never grows, so whatever builds on it must name later ones itself."""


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
