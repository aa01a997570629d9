"""What Python code asks of every constraint."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..problem import Ints, Mask, Plan, Problem

Arcs = tuple[Ints, Ints]
"""Operations that come first, and those that wait for them."""
Checks = Iterator[tuple[str, bool | np.bool_]]
"""What would be wrong with a plan, each with whether the plan is free of it."""


class Constraint(NamedTuple):
    """A constraint's parts. Its arrays are fields of `Problem`, and are empty where it is absent."""

    features: Callable[[Problem], Mapping[str, bool | np.bool_]]
    """The names by which engines declare their support, each with whether a problem has it."""
    checks: Callable[[Problem, Plan, Ints], Checks]
    """Its rules, for a plan with these durations. They call none of the steps that made the plan."""
    waits: Callable[[Problem, Plan], list[Arcs]] = lambda problem, plan: []
    """What it makes the operations of a plan wait for."""
    after_placing: Callable[[Problem, Plan, Mask], Problem] = lambda problem, plan, placed: problem
    """The problem in which the other operations find what the placed ones leave."""
    cut: Callable[[Problem, Problem, Mask], Problem] = lambda part, problem, kept: part
    """A part that has kept some of a problem's operations, with this constraint's arrays for those."""


def in_turn(plan: Plan, resource: Ints, chosen: Mask | None = None) -> Arcs:
    """Each of the chosen operations with the next one that uses the same resource."""
    order = plan.order if chosen is None else plan.order[chosen[plan.order]]
    narrow = resource[order].astype(np.min_scalar_type(resource.max(initial=0)))  # Sorts by radix.
    order = order[np.argsort(narrow, kind="stable")]
    same = resource[order[1:]] == resource[order[:-1]]
    return order[:-1][same], order[1:][same]


def are_apart(resource: Ints, start: Ints, end: Ints) -> np.bool_:
    """Whether no two spans on one resource overlap."""
    order = np.lexsort((end, start, resource))
    same = resource[order[1:]] == resource[order[:-1]]
    return np.all((end[order[:-1]] <= start[order[1:]])[same])
