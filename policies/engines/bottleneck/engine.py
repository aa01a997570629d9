"""The `bottleneck` engine."""

from functools import cache

import numpy as np

from ...bounds import lower_bound
from ...features import unsupported
from ...problem import Ints, Plan, Problem
from ...timing import timed
from ..disjunctive import SUPPORTED, Disjunctive, disjunctive, sequenced
from ..engine import Budget, Solution
from ..sample import sample
from .carlier import carlier

_ROUNDS = 3
"""How often the sequenced resources are reconsidered after each new one, at most."""


class Selection:
    """The resources that have a sequence, and the graph that those make."""

    def __init__(self, shop: Disjunctive, sequences: dict[int, Ints], made: tuple[Disjunctive, Ints]) -> None:
        self._shop, self.sequences, (self._graph, self.order) = shop, sequences, made
        self.makespan = int((self._graph.head + shop.duration + self._graph.tail).max())

    @classmethod
    def of(cls, shop: Disjunctive, sequences: dict[int, Ints]) -> "Selection":
        """The selection of sequences that close no cycle."""
        made = sequenced(shop, list(sequences.values()))
        assert made is not None
        return cls(shop, sequences, made)

    def best_sequence(self, line: Ints, budget: Budget) -> tuple[int, Ints]:
        """The makespan that a resource forces by itself, and the sequence that reaches it."""
        graph = self._graph
        makespan, order = carlier(graph.head[line], graph.duration[line], graph.tail[line], budget)
        return makespan, line[order]

    def adding(self, resource: int, sequence: Ints) -> "Selection":
        """With one more. A sequence that would close a cycle gives way to the order of the heads."""
        sequences = self.sequences | {resource: sequence}
        if (made := sequenced(self._shop, list(sequences.values()))) is not None:
            return Selection(self._shop, sequences, made)
        return self.of(self._shop, sequences | {resource: self.order[np.isin(self.order, sequence)]})

    def without(self, resource: int) -> "Selection":
        """With one fewer."""
        return self.of(self._shop, {one: own for one, own in self.sequences.items() if one != resource})


def _reconsidered(selection: Selection, lines: list[Ints], budget: Budget) -> Selection:
    """Sequence each resource anew against the others, while that shortens the makespan."""
    for _ in range(_ROUNDS):
        before = selection.makespan
        for resource in list(selection.sequences):
            if budget.left():
                rest = selection.without(resource)
                rival = rest.adding(resource, rest.best_sequence(lines[resource], budget)[1])
                selection = min(rival, selection, key=lambda one: one.makespan)
        if selection.makespan == before:
            break
    return selection


def shift_bottlenecks(shop: Disjunctive, budget: Budget) -> Ints | None:
    """An order of the operations, or None where time runs out before every resource has its sequence."""
    selection, lines = Selection.of(shop, {}), shop.lines
    waiting = {resource for resource, line in enumerate(lines) if len(line) > 1}
    while waiting:
        found = {one: selection.best_sequence(lines[one], budget) for one in waiting if budget.left()}
        if not found:
            return None
        bottleneck = max(found, key=lambda one: found[one][0])
        waiting.remove(bottleneck)
        selection = selection.adding(bottleneck, found[bottleneck][1])
        selection = _reconsidered(selection, lines, budget.share(1 / (len(waiting) + 1)))
    return selection.order


@cache
def _warm() -> None:
    Bottleneck().solve(*sample(), Budget.of(3600))


class Bottleneck:
    """Sequences one resource at a time, always that which alone forces the longest makespan."""

    def lacks(self, problem: Problem) -> str | None:
        return unsupported(problem, SUPPORTED)

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(100, int(500 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        bound, order = lower_bound(problem), shift_bottlenecks(disjunctive(problem), budget)
        plan = start if order is None else timed(problem, order, problem.options.machine)
        return Solution(plan, "bottleneck", bound)
