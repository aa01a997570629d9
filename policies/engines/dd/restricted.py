"""The restricted diagram: each layer keeps only its most promising states, so every path is a plan."""

import time
from collections.abc import Iterator

import numpy as np

from ...compiled import loop
from ...problem import Ints, Mask, Plan, Problem
from ...timing import timed
from ..engine import Budget
from .layers import Arcs, Layer, Model, distinct

_PACE = 0.8
"""The share of the time left that the layers still to come may expect to take."""
_WASTE_PRICE = 2
"""What a tick lost on every machine counts for, beside a tick of the bound."""


def _is_active(arcs: Arcs) -> Mask:
    """The arcs whose operation begins before any other of their state can end."""
    firsts = np.flatnonzero(np.diff(arcs.parent, prepend=-1))
    soonest = np.minimum.reduceat(arcs.end, firsts)[arcs.parent]
    active: Mask = (arcs.begin < soonest) | (arcs.end == soonest)
    return active


def _foreseen(arcs: Arcs) -> Ints:
    """For each state, the bound that its available operations force, each on its best machine."""
    firsts = np.flatnonzero(np.diff(arcs.parent, prepend=-1) | np.diff(arcs.operation, prepend=-1))
    states = np.flatnonzero(np.diff(arcs.parent[firsts], prepend=-1))
    return np.maximum.reduceat(np.minimum.reduceat(arcs.bound, firsts), states)


@loop
def _rank(layer: Layer, arcs: Arcs, machines: Ints, rank: Ints) -> None:
    """Turn a bound for each arc into a rank: by bound and waste, as if no work could begin before its own."""
    for arc in range(len(rank)):
        state, begin, bound, waste = arcs.parent[arc], arcs.begin[arc], rank[arc], arcs.waste[arc]
        for machine in machines:
            free, load = layer.free[state, machine], layer.load[state, machine]
            if machine != arcs.machine[arc]:
                bound, waste = max(bound, max(free, begin) + load), waste + max(0, begin - free)
        rank[arc] = len(machines) * bound + _WASTE_PRICE * waste


def _ranked(model: Model, layer: Layer, machines: Ints, *, is_last: bool) -> Arcs:
    """An arc to each state that is worth a place in the next layer, the most promising first."""
    every = model.arcs(layer)
    arcs = every.at(_is_active(every))
    rank = np.maximum(arcs.bound, _foreseen(every)[arcs.parent])
    if not is_last:
        _rank(layer, arcs, machines, rank)
    return arcs.at(distinct(arcs, rank))


def _plans(problem: Problem, trail: list[Ints]) -> Iterator[Plan]:
    """The plan of each state of the last layer. `trail` has, by layer, parents, operations, machines."""
    states = np.arange(trail[-1].shape[1])
    orders, machines = np.empty((2, len(states), problem.size), np.int64)
    for place in reversed(range(problem.size)):
        parents, operations, chosen = trail[place][:, states]
        orders[:, place], machines[np.arange(len(states)), operations] = operations, chosen
        states = parents
    return (timed(problem, order, machine) for order, machine in zip(orders, machines, strict=True))


def restricted_plans(problem: Problem, width: int, megabytes: int, budget: Budget) -> Iterator[Plan]:
    """The plans of the last layer, the best first. Layers narrow to keep the deadline; past it, none."""
    model, machines = Model(problem), np.unique(problem.options.machine)
    layer, width = model.root(), min(width, model.widest(megabytes))
    trail: list[Ints] = []
    began, expanded = time.monotonic(), 0
    for left in reversed(range(problem.size)):
        if not budget.left():
            return iter(())
        arcs, expanded = _ranked(model, layer, machines, is_last=not left), expanded + len(layer.key)
        affordable = _PACE * budget.left() * expanded / (time.monotonic() - began + 1e-9) / (left + 1)
        arcs = arcs.at(slice(max(1, int(min(width, affordable)))))
        layer = model.following(layer, arcs)
        trail.append(np.stack((arcs.parent, arcs.operation, arcs.machine)))
    return _plans(problem, trail)
