"""The states after a number of operations, and the arcs that lead on from them.

Two states are the same where they have done the same operations, and differ only in the ends of those that
are long done: whose successors are done too (King and Hildebrand's Model 2). A key stands for all the rest.
"""

from typing import NamedTuple

import numpy as np

from ...bounds import tails
from ...constraints.precedence import ready_after
from ...placement import slot_after
from ...problem import NEVER, Ints, Mask, Problem, shortest_durations
from ...runtime.compiled import loop, step


class Layer(NamedTuple):
    """A row for each state. In a merged one, times are the least over its paths."""

    done: Mask
    """On every path to the state."""
    end: Ints
    """NEVER for an operation that is done on no path."""
    free: Ints
    family: Ints
    load: Ints
    """By machine, the work that is left for it alone."""
    job_free: Ints
    bound: Ints
    """No schedule through the state is shorter."""
    waste: Ints
    """The machines' time so far, less the least that the work could have taken."""
    key: Ints


class Arcs(NamedTuple):
    """Each adds an operation to a state. The fields from `end` on are those of the state that it leads to."""

    parent: Ints
    operation: Ints
    machine: Ints
    begin: Ints
    end: Ints
    family: Ints
    load: Ints
    bound: Ints
    waste: Ints
    key: Ints

    def at(self, rows: Ints | Mask | slice) -> "Arcs":
        """Some of the arcs."""
        return Arcs._make(column[rows] for column in self)


@step
def _mixed(name: int, value: int) -> int:
    mixed = ((name * 0x2545F4914F6CDD1D) ^ value) * 0x5851F42D4C957F2D
    return (mixed ^ (mixed >> 31)) * 0x14057B7EF767814F


@step
def _is_needed(problem: Problem, done: Mask, operation: int, added: int) -> bool:
    """Whether a successor of the operation is neither done nor the one that is `added`."""
    successors = problem.successors
    for arc in range(successors.first[operation], successors.first[operation + 1]):
        if not done[successors.other[arc]] and successors.other[arc] != added:
            return True
    return False


@step
def _key(problem: Problem, layer: Layer, state: int, operation: int, machine: int, end: int) -> int:
    """The state's key once the operation ends at `end`, but for the machine's family.

    It combines one part for each end that matters, and one for each operation that is done.
    """
    predecessors, done, ends = problem.predecessors, layer.done[state], layer.end[state]
    key = layer.key[state] ^ _mixed(4 * operation + 1, -1)
    key ^= _mixed(4 * machine + 2, layer.free[state, machine]) ^ _mixed(4 * machine + 2, end)
    if _is_needed(problem, done, operation, operation):
        key ^= _mixed(4 * operation + 1, end)
    for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
        before = predecessors.other[arc]
        if done[before] and not _is_needed(problem, done, before, operation):
            key ^= _mixed(4 * before + 1, ends[before])
    job = problem.operations.job[operation]
    if problem.jobs.exclusive[job]:
        key ^= _mixed(4 * job + 3, layer.job_free[state, job]) ^ _mixed(4 * job + 3, end)
    return int(key)


@step
def _is_available(problem: Problem, layer: Layer, state: int, operation: int) -> bool:
    predecessors = problem.predecessors
    if layer.done[state, operation]:
        return False
    for arc in range(predecessors.first[operation], predecessors.first[operation + 1]):
        if layer.end[state, predecessors.other[arc]] == NEVER:
            return False
    return True


@step
def _add_arcs(problem: Problem, layer: Layer, state: int, operation: int, arcs: Arcs, count: int) -> int:
    """Write an arc for each of the operation's machines, from `count` on; return the new count."""
    options = problem.options
    first, stop = options.first[operation], options.first[operation + 1]
    ready = ready_after(problem, operation, layer.end[state], layer.job_free[state])
    for option in range(first, stop):
        machine, duration = options.machine[option], options.duration[option]
        free, family = layer.free[state, machine], layer.family[state, machine]
        _, begin, _, end = slot_after(problem, operation, machine, duration, ready, free, family)
        left = problem.operations.family[operation] if duration > 0 else family
        arcs.parent[count], arcs.operation[count], arcs.machine[count] = state, operation, machine
        arcs.begin[count], arcs.end[count], arcs.family[count] = begin, end, left
        arcs.load[count] = layer.load[state, machine] - (duration if stop - first == 1 else 0)
        arcs.waste[count] = layer.waste[state] + end - free
        arcs.key[count] = _key(problem, layer, state, operation, machine, end)
        if problem.machines.setup_table[machine] >= 0:
            arcs.key[count] ^= _mixed(4 * machine + 4, family) ^ _mixed(4 * machine + 4, left)
        count += 1
    return count


@loop
def _branch(problem: Problem, layer: Layer, arcs: Arcs) -> int:
    count = 0
    for state in range(len(layer.key)):
        for operation in range(len(problem.operations.job)):
            if _is_available(problem, layer, state, operation):
                count = _add_arcs(problem, layer, state, operation, arcs, count)
    return count


class Model:
    """A problem's root state and transitions."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._shortest = problem, shortest_durations(problem)
        self._tail, self._options = tails(problem, self._shortest), len(problem.options.machine)

    def widest(self, megabytes: float) -> int:
        """How many states a layer may have, with their arcs, the next layer and the way back to the root."""
        problem = self._problem
        cells = 6 * problem.size + 6 * len(problem.machines.free) + 3 * len(Arcs._fields) * self._options
        return max(1, int(megabytes * 2**20 / 8 / cells))

    def root(self) -> Layer:
        """The state in which nothing is done."""
        problem = self._problem
        machines, options, own = problem.machines, problem.options, np.diff(problem.options.first) == 1
        load = np.zeros_like(machines.free)
        np.add.at(load, options.machine[options.first[:-1][own]], self._shortest[own])
        done, end = np.zeros((1, problem.size), np.bool_), np.full((1, problem.size), NEVER)
        rows = (row[None].copy() for row in (machines.free, machines.family, load, problem.jobs.free))
        return Layer(done, end, *rows, *np.zeros((3, 1), np.int64))

    def arcs(self, layer: Layer) -> Arcs:
        """Every way to add an available operation to a state, state by state."""
        room = Arcs(*np.empty((len(Arcs._fields), len(layer.key) * self._options), np.int64))
        arcs = room.at(slice(_branch(self._problem, layer, room)))
        bound = arcs.end + np.maximum(self._tail[arcs.operation], arcs.load)
        waste = arcs.waste - self._shortest[arcs.operation]
        return arcs._replace(bound=np.maximum(layer.bound[arcs.parent], bound), waste=waste)

    def following(self, layer: Layer, arcs: Arcs) -> Layer:
        """The states that the arcs lead to."""
        done, end, free, family, load, job_free, *_ = Layer._make(rows[arcs.parent] for rows in layer)
        states, job = np.arange(len(arcs.key)), self._problem.operations.job[arcs.operation]
        done[states, arcs.operation], end[states, arcs.operation] = True, arcs.end
        free[states, arcs.machine], family[states, arcs.machine] = arcs.end, arcs.family
        load[states, arcs.machine] = arcs.load
        job_free[states, job] = np.maximum(job_free[states, job], arcs.end)
        return Layer(done, end, free, family, load, job_free, arcs.bound, arcs.waste, arcs.key)


def distinct(arcs: Arcs, rank: Ints) -> Ints:
    """Of the arcs that lead to one state that with the lowest rank, by rising rank."""
    order = np.argsort(rank, kind="stable")
    return order[np.sort(np.unique(arcs.key[order], return_index=True)[1])]
