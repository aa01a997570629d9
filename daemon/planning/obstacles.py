"""Work that cannot be planned for want of a resource, a material or another job."""

from typing import Literal, NamedTuple

import numpy as np

from ...policies.constraints import materials, resources
from ...policies.problem import NONE, Ints, Mask, Problem
from ...policies.repair import by_urgency
from ...policies.subproblems import without_operations
from ...schemas.checkpoint import OperationState
from ...schemas.errors import quote
from ..shop.shop import Shop


class Obstacle(NamedTuple):
    """What work waits for, with no end in sight. A resource's `name` is that in the need."""

    kind: Literal["resource", "material", "job"]
    name: str

    def __str__(self) -> str:
        return f"it waits for {self.kind} {quote(self.name)}"


class Shortage(NamedTuple):
    """The pool or the material, by its number, that an operation lacks."""

    kind: Literal["resource", "material"]
    number: int

    def of(self, shop: Shop, operation: OperationState) -> Obstacle:
        if self.kind == "material":
            names = (
                name for name in operation.consumes or () if shop.material_numbers.get(name) == self.number
            )
        else:
            needs = shop.layout.needs_of(operation)
            names = (need.name for need in needs if shop.layout.pool_number(need.name) == self.number)
        return Obstacle(self.kind, next(names, ""))


def _lacked_materials(problem: Problem) -> Ints:
    if not materials.is_consumed(problem):
        return np.full(problem.size, NONE)
    return materials.pegged(problem, by_urgency(problem))[1]


def without_shortages(
    problem: Problem, kept: Mask, serials: Ints
) -> tuple[Problem, Mask, dict[int, Shortage]]:
    """A problem that has `kept` some operations, without those that lack something; and what, by serial."""
    shortages: dict[int, Shortage] = {}
    kept = kept.copy()
    kinds: tuple[Literal["resource", "material"], ...] = "resource", "material"
    for kind, find in zip(kinds, (resources.unmet, _lacked_materials), strict=True):
        if problem.side is not None and problem.size and (short := (lacked := find(problem)) != NONE).any():
            pairs = zip(serials[kept][short].tolist(), lacked[short].tolist(), strict=True)
            shortages |= {serial: Shortage(kind, number) for serial, number in pairs}
            problem, kept[kept] = without_operations(problem, short)
    return problem, kept, shortages
