"""A shop without alternatives, calendars or setups, as a graph of precedences and resources."""

from typing import NamedTuple

import numpy as np

from ...bounds import heads, tails
from ...constraints.precedence import open_route_jobs
from ...problem import NONE, Graph, Ints, Plan, Problem, graphs, offsets, owners
from ...runtime.compiled import loop
from ...timing import timed

SUPPORTED = frozenset({"open routes"})
"""The features that the graph can express."""


class Disjunctive(NamedTuple):
    """A resource does one operation at a time: it is a machine, or a job with an open route."""

    duration: Ints
    head: Ints
    """The earliest start, by the precedences alone."""
    tail: Ints
    """The least time from the end to the makespan, by the precedences alone."""
    beyond: Ints
    """The part of that which is for work outside the problem."""
    arcs: Ints
    """Rows of predecessor, successor and lag. Those into an operation come before those out of it."""
    resources: Ints
    """Two for each operation: its machine, then its job or its machine again."""
    members: Graph
    """The operations of each resource."""

    @property
    def lines(self) -> list[Ints]:
        """The `members`, as a list."""
        return np.split(self.members.other, self.members.first[1:-1])


def disjunctive(problem: Problem) -> Disjunctive:
    """The problem's graph."""
    duration, job, after = problem.options.duration, problem.operations.job, problem.successors.other
    arcs = np.column_stack((owners(problem.successors.first), after, problem.operations.lag[after]))
    machine, is_open = problem.options.machine, np.isin(job, open_route_jobs(problem))
    named = np.concatenate((machine, np.where(is_open, len(problem.machines.free) + job, machine)))
    first, second = np.unique(named, return_inverse=True)[1].reshape(2, -1)
    resource = np.concatenate((first, second[is_open]))
    operation = np.concatenate((np.arange(problem.size), np.flatnonzero(is_open)))
    members = Graph(offsets(np.bincount(resource)), operation[np.argsort(resource, kind="stable")])
    head, tail = heads(problem, duration), tails(problem, duration)
    return Disjunctive(
        duration, head, tail, problem.operations.tail, arcs, np.column_stack((first, second)), members
    )


@loop
def follow_arcs(arcs: Ints, duration: Ints, head: Ints, tail: Ints) -> None:
    """Raise heads and tails until they keep the precedences. An operation whose tail is NONE is left out."""
    for arc in range(len(arcs)):
        before, after = arcs[arc, 0], arcs[arc, 1]
        head[after] = max(head[after], head[before] + duration[before] + arcs[arc, 2])
    for arc in range(len(arcs) - 1, -1, -1):
        before, after = arcs[arc, 0], arcs[arc, 1]
        if tail[before] != NONE:
            tail[before] = max(tail[before], arcs[arc, 2] + duration[after] + tail[after])


@loop
def _sort_topologically(successors: Graph, blockers: Ints, order: Ints, count: int) -> int:
    """Extend `order`, which holds `count` sources; return how many operations are behind no cycle."""
    place = 0
    while place < count:
        for arc in range(successors.first[order[place]], successors.first[order[place] + 1]):
            blockers[successors.other[arc]] -= 1
            if blockers[successors.other[arc]] == 0:
                order[count], count = successors.other[arc], count + 1
        place += 1
    return count


def sequenced(graph: Disjunctive, sequences: list[Ints]) -> tuple[Disjunctive, Ints] | None:
    """The graph with each sequence as precedences, and an order by head that keeps them; None for a cycle."""
    chains = (np.column_stack((one[:-1], one[1:], np.zeros_like(one[1:]))) for one in sequences)
    arcs, size = np.concatenate((graph.arcs, *chains)), len(graph.duration)
    blockers = np.bincount(arcs[:, 1], minlength=size)
    order, successors = np.argsort(blockers, kind="stable"), graphs(size, arcs[:, 0], arcs[:, 1])[1]
    if _sort_topologically(successors, blockers, order, int((blockers == 0).sum())) < size:
        return None
    arcs = arcs[np.argsort(np.argsort(order)[arcs[:, 0]])]
    head, tail = graph.head.copy(), graph.tail.copy()
    follow_arcs(arcs, graph.duration, head, tail)
    return graph._replace(head=head, tail=tail, arcs=arcs), order[np.argsort(head[order], kind="stable")]


def order_of(start: Ints, duration: Ints) -> Ints:
    """The order of a feasible schedule. Work of no duration goes before other work that starts with it."""
    return np.argsort(2 * start + duration, kind="stable")


def plan_of(problem: Problem, start: Ints) -> Plan:
    """The plan of a feasible schedule of the graph."""
    return timed(problem, order_of(start, problem.options.duration), problem.options.machine)
