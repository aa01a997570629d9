"""Expanding states, in columns or best first, until one leads to a better schedule."""

from typing import NamedTuple

import numpy as np

from ....problem import NEVER, NONE, Ints, Mask
from ....runtime.compiled import loop, step
from ..disjunctive import Disjunctive, follow_arcs
from .propagation import (
    Scratch,
    Windows,
    copy_windows,
    dichotomic_bound,
    jackson_bound,
    new_scratch,
    propagate,
)
from .state_store import BOUND, IDLE, KEY, LAYER, Store, clear, enqueue, index, is_dominated, peek, windows_of
from .states import NEXT, View, describe, is_preceded, leaves_a_gap, opens_a_gap, release, survey

JACKSON, PROPAGATION, DICHOTOMY = range(3)
"""How hard a new state is examined. Each includes the one before."""
BEST_FIRST = 0
"""In place of a width."""
BEST, EXPANDED, COLUMN, TAKEN = range(4)
"""The entries of `Explorer.tally`: the makespan to beat, the states expanded, and where the search stands."""


class Explorer(NamedTuple):
    """A search's settings, results and room to work."""

    width: int
    strength: int
    tally: Ints
    starts: Ints
    """Those of the best schedule."""
    keys: Ints
    """A random number for each operation."""
    parent: View
    child: View
    trial: Windows
    scratch: Scratch


def new_explorer(graph: Disjunctive, width: int, strength: int, rung: Mask) -> Explorer:
    """An explorer for the graph, and for the same with more precedences."""
    size, resources = len(graph.duration), len(graph.members.first) - 1
    views = (View._make(np.zeros(length, np.int64) for length in (size, size, resources)) for _ in range(2))
    keys, trial = np.random.default_rng(0).integers(2**63, size=size), Windows(*np.zeros((2, size), np.int64))
    tally, starts = np.zeros(TAKEN + 1, np.int64), np.zeros(size, np.int64)
    return Explorer._make((width, strength, tally, starts, keys, *views, trial, new_scratch(graph, rung)))


@step
def _bound(graph: Disjunctive, explorer: Explorer, windows: Windows, known: int) -> int:
    """A bound of at least `known` for a state, whose windows narrow. NEVER where it cannot beat the best."""
    limit, scratch = explorer.tally[BEST] - 1, explorer.scratch
    if explorer.strength == JACKSON:
        follow_arcs(graph.arcs, graph.duration, windows.head, windows.tail)
    elif not propagate(graph, windows, scratch, limit):
        return NEVER
    bound = max(known, jackson_bound(graph, windows, scratch))
    if explorer.strength == DICHOTOMY:
        bound = dichotomic_bound(graph, windows, explorer.trial, scratch, bound, limit)
    return bound if bound <= limit else NEVER


@loop
def admit(graph: Disjunctive, store: Store, explorer: Explorer, layer: int) -> None:
    """Open the state in the store's first free row, unless a rule prunes it or it is a whole schedule."""
    state, view, tally = store.used[0], explorer.child, explorer.tally
    windows, facts = windows_of(store, state), store.facts[state]
    time, reach = survey(graph, windows, view)
    if reach >= tally[BEST] or leaves_a_gap(graph, view):
        return
    if layer == len(graph.duration):
        tally[BEST] = reach
        for operation in range(layer):
            explorer.starts[operation] = windows.head[operation]
        return
    may_dominate = describe(graph, view, windows, time, store.profiles[state])
    if is_dominated(store, state):
        return
    release(view, time, windows)
    facts[BOUND] = _bound(graph, explorer, windows, max(facts[BOUND], reach))
    if facts[BOUND] != NEVER:
        store.used[0] += 1
        enqueue(store, state, layer)
        if may_dominate:
            index(store, state)


@step
def _draft_child(graph: Disjunctive, store: Store, explorer: Explorer, parent: int, operation: int) -> None:
    """Write the parent with the operation done into the store's first free row."""
    state, facts, start = store.used[0], store.facts, explorer.parent.earliest[operation]
    copy_windows(windows_of(store, parent), windows_of(store, state))
    store.heads[state, operation], store.tails[state, operation] = start, NONE
    facts[state, BOUND], facts[state, KEY] = (
        facts[parent, BOUND],
        facts[parent, KEY] ^ explorer.keys[operation],
    )
    facts[state, IDLE] = facts[parent, IDLE] + start - explorer.parent.free[graph.resources[operation, 0]]


@step
def _expand(graph: Disjunctive, store: Store, explorer: Explorer, state: int) -> bool:
    """Admit the state's children and close it. Where time or memory runs out first, it stays open."""
    windows, view, layer = windows_of(store, state), explorer.parent, store.facts[state, LAYER]
    survey(graph, windows, view)
    for operation in range(len(graph.duration)):
        if view.status[operation] == NEXT:
            if explorer.scratch.rung[0] or store.used[0] == len(store.facts):
                return False
            limit = NEVER if explorer.strength == JACKSON else explorer.tally[BEST] - 1
            if not (
                opens_a_gap(graph, view, operation) or is_preceded(graph, windows, view, operation, limit)
            ):
                _draft_child(graph, store, explorer, state, operation)
                admit(graph, store, explorer, layer + 1)
    store.facts[state, LAYER] = NONE
    explorer.tally[EXPANDED] += 1
    return True


@step
def _next_in_column(store: Store, tally: Ints, width: int) -> int:
    """The best state of the current layer, moving on after `width` of them, and from last to first."""
    for _ in range(len(store.queues) + 1):
        state = peek(store, tally[COLUMN], tally[BEST])
        if state != NONE and tally[TAKEN] < width:
            tally[TAKEN] += 1
            return state
        tally[COLUMN], tally[TAKEN] = (tally[COLUMN] + 1) % len(store.queues), 0
    return NONE


@step
def _best_of_all(store: Store, tally: Ints) -> int:
    """The state with the lowest bound, and of those the deepest (A*)."""
    best = NONE
    for layer in range(len(store.queues)):
        state = peek(store, layer, tally[BEST])
        if state != NONE and (best == NONE or store.facts[state, BOUND] <= store.facts[best, BOUND]):
            best = state
    return best


@loop
def explore(graph: Disjunctive, store: Store, explorer: Explorer, most: int) -> bool:
    """Expand up to `most` states, or until a better schedule or a full store; False where none is open."""
    tally, best = explorer.tally, explorer.tally[BEST]
    for _ in range(most):
        if explorer.width == BEST_FIRST:
            state = _best_of_all(store, tally)
        else:
            state = _next_in_column(store, tally, explorer.width)
        if state == NONE:
            return False
        if not _expand(graph, store, explorer, state) or tally[BEST] < best:
            break
    return True


def begin(graph: Disjunctive, store: Store, explorer: Explorer, floor: int) -> None:
    """Empty the store, and open the state in which nothing is done, with a bound of at least `floor`."""
    clear(store)
    store.heads[0], store.tails[0], store.facts[0] = graph.head, graph.tail, 0
    store.facts[0, BOUND], explorer.tally[COLUMN], explorer.tally[TAKEN] = floor, 0, 0
    admit(graph, store, explorer, 0)
