"""The `bottleneck` engine: the shifting bottleneck procedure of Adams, Balas and Zawack.

Each resource is sequenced by Carlier's branch and bound for one machine with heads and tails. Unlike in the
original, a job with an open route counts as a resource too.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...bounds import lower_bound
from ...jackson_schedule import preemptive_bound, schrage
from ...problem import NEVER, Ints, Plan, Problem
from ...problem_builder import sample_problem
from ...repair import repair
from ...runtime.budget import UNHURRIED, Budget
from ...timing import timed
from ..engine import Solution
from .disjunctive import SUPPORTED, Disjunctive, disjunctive, sequenced

_MOST_NODES = 500
"""It nearly always ends long before; a rare hard machine must not take the time of the others."""
_ROUNDS = 3
"""How often the sequenced resources are reconsidered after each new one, at most."""


def _branches(head: Ints, duration: Ints, tail: Ints, order: Ints, end: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Heads and tails with the operation that holds up the critical block behind it, and ahead of it.

    There are none where no such operation exists, since Schrage's schedule is then the best.
    """
    last = int((end + tail[order]).argmax())
    idle = np.flatnonzero(head[order[1 : last + 1]] > end[:last])
    block = order[idle[-1] + 1 if len(idle) else 0 : last + 1]
    if len(slack := np.flatnonzero(tail[block] < tail[block[-1]])):
        culprit, urgent = block[slack[-1]], block[slack[-1] + 1 :]
        later, longer = head.copy(), tail.copy()
        later[culprit] = head[urgent].min() + duration[urgent].sum()
        longer[culprit] = tail[urgent].min() + duration[urgent].sum()
        yield from ((later, tail), (head, longer))


def carlier(head: Ints, duration: Ints, tail: Ints, budget: Budget) -> tuple[int, Ints]:
    """The least makespan and its order; the best so far when time runs out."""
    best, best_order, nodes = NEVER, np.arange(len(head)), [(0, head, tail)]
    for _ in range(_MOST_NODES):
        _, head, tail = nodes.pop()
        order, end = schrage(head, duration, tail)
        if (makespan := int((end + tail[order]).max())) < best:
            best, best_order = makespan, order
        for heads, tails in _branches(head, duration, tail, order, end):
            nodes.append((preemptive_bound(heads, duration, tails), heads, tails))
        nodes = sorted((node for node in nodes if node[0] < best), key=lambda node: -node[0])
        if not (nodes and budget.left()):
            break
    return best, best_order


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
    Bottleneck().solve(sample_problem(), repair(sample_problem()), Budget.of(UNHURRIED))


class Bottleneck:
    """Sequences one resource at a time, always that which alone forces the longest makespan."""

    supports = SUPPORTED

    def warm(self, problem: Problem) -> None:
        _warm()

    def capacity(self, problem: Problem, seconds: float) -> int:
        return max(100, int(500 * seconds**0.5))

    def solve(self, problem: Problem, start: Plan, budget: Budget) -> Solution:
        bound, order = lower_bound(problem), shift_bottlenecks(disjunctive(problem), budget)
        plan = start if order is None else timed(problem, order, problem.options.machine)
        return Solution(plan, "bottleneck", bound)
