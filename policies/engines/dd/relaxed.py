"""The relaxed diagram: each layer merges its worst states into one that allows all that they do."""

import numpy as np

from ...problem import NONE, Problem
from ..engine import Budget
from .layers import Layer, Model, distinct

_MOST_CELLS = 4_000_000
"""Bounds the time and memory of one layer before it is merged."""


def _merged(layer: Layer, width: int, key: int) -> Layer:
    """The states from place `width - 1` on as one, with a `key` of its own and the least of each field."""
    if len(layer.key) <= width:
        return layer
    parts = ((rows[: width - 1], rows[width - 1 :].min(axis=0, keepdims=True)) for rows in layer)
    merged = Layer._make(np.concatenate(pair) for pair in parts)
    merged.key[-1] = key
    return merged


def relaxed_bound(problem: Problem, known: int, width: int, megabytes: int, budget: Budget) -> int:
    """A makespan that no plan goes below, given one of `known`. Any layer bounds it, so time may run out.

    Setups are left out, since a merged machine has no one family.
    """
    machines = problem.machines
    model = Model(problem._replace(machines=machines._replace(setup_table=np.full_like(machines.free, NONE))))
    layer, width = model.root(), min(width, model.widest(megabytes))
    room = min(_MOST_CELLS, megabytes * 2**16) // (problem.size + len(machines.free))
    for key in np.random.default_rng(0).integers(2**63, size=problem.size).tolist():
        arcs = model.arcs(layer)
        kept = distinct(arcs, arcs.bound)
        kept = kept[arcs.bound[kept] < known]
        if not len(kept):
            return known
        if len(kept) > room or not budget.left():
            return int(arcs.bound[kept[0]])
        layer = _merged(model.following(layer, arcs.at(kept)), width, key)
    return int(layer.bound.min())
