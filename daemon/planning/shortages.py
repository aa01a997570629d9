"""Work that lacks a resource or a material with no end in sight, and so is left out of the problem."""

from typing import Literal, NamedTuple

import numpy as np

from ...policies.constraints import materials, resources
from ...policies.problem import NONE, Ints, Mask, Problem
from ...policies.repair import by_urgency
from ...policies.subproblems import without_operations


class Shortage(NamedTuple):
    """What an operation lacks: its place among its needs, or among what it consumes."""

    kind: Literal["resource", "material"]
    place: int


def _lacked_materials(problem: Problem) -> Ints:
    if not materials.is_consumed(problem):
        return np.full(problem.size, NONE)
    lacked = materials.pegged(problem, order := by_urgency(problem))[1]
    if (lacked == NONE).all():
        return lacked
    return materials.pegged(problem, by_urgency(problem, materials.short_jobs(problem, order)))[1]


def without_shortages(
    problem: Problem, kept: Mask, serials: Ints
) -> tuple[Problem, Mask, dict[int, Shortage]]:
    """A problem that has `kept` some operations, without those that lack something; and what, by serial."""
    shortages, kept = dict[int, Shortage](), kept.copy()
    for shortage, find in (
        (Shortage("resource", 0), resources.unmet),
        (Shortage("material", 0), _lacked_materials),
    ):
        if problem.size and (short := (places := find(problem)) != NONE).any():
            pairs = zip(serials[kept][short].tolist(), places[short].tolist(), strict=True)
            shortages |= {serial: shortage._replace(place=place) for serial, place in pairs}
            problem, kept[kept] = without_operations(problem, short)
    return problem, kept, shortages
