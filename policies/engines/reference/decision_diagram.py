"""The `dd` engine: restricted and relaxed decision diagrams, after King and Hildebrand's Model 2.

Each layer of the restricted diagram keeps only its most promising states, so every path is a plan. Each layer
of the relaxed one merges its worst states into one that allows all that they do. Unlike in the paper, an
operation may have several machines, calendars and setups.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from ...bounds import lower_bound
from ...objectives import completions, cost, meets
from ...problem import NONE, Ints, Mask, Plan, Problem
from ...problem_builder import sample_problem
from ...repair import repair
from ...runtime.budget import UNHURRIED, Budget
from ...runtime.compiled import loop
from ...timing import timed
from ..engine import Solution
from .diagram_layers import Arcs, Layer, Model, distinct
from .refinement import SUPPORTED, refine

_PACE = 0.8
"""The share of the time left that the layers still to come may expect to take."""
_WASTE_PRICE = 2
"""What a tick lost on every machine counts for, beside a tick of the bound."""
_MOST_CELLS = 4_000_000
"""Bounds the time and memory of one layer before it is merged."""


def _is_active(arcs: Arcs) -> Mask:
    """The arcs whose operation begins before any other of their state can end."""
    firsts = np.flatnonzero(np.diff(arcs.parent, prepend=-1))
    soonest = np.minimum.reduceat(arcs.end, firsts)[arcs.parent]
    active: Mask = (arcs.begin < soonest) | (arcs.end == soonest)
    return active


def _estimate(arcs: Arcs) -> Ints:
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
    rank = np.maximum(arcs.bound, _estimate(every)[arcs.parent])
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


@cache
def _warm() -> None:
    DecisionDiagram().solve(sample_problem(), repair(sample_problem()), Budget.of(UNHURRIED))


@dataclass(frozen=True)
class DecisionDiagram:
    """A restricted diagram for the plan and, with a thorough budget, a relaxed one for the bound."""

    width: int = 400
    megabytes: int = 256
    refines: bool = False
    """Whether every plan of the last layer is refined, while time lasts."""

    supports = SUPPORTED

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(100, int(300 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        bound = lower_bound(problem)
        plans = restricted_plans(
            problem, self.width, self.megabytes, budget.share(0.6 if self.refines else 0.9)
        )
        best = next(plans, start)
        for plan in chain([best], plans) if self.refines else ():
            if not budget.left():
                break
            best = min(best, refine(problem, plan, budget), key=lambda one: cost(problem, one))
        if budget.thorough and budget.left() and not meets(cost(problem, best), bound):
            known = int(completions(problem, best).max())
            relaxed = relaxed_bound(problem, known, self.width, self.megabytes, budget.share(0.5))
            bound = max(bound, problem.weights.makespan * relaxed)
        return Solution(best, "dd", bound)
