"""The states of a search in a fixed amount of memory: a queue for each layer, and an index for dominance."""

from typing import NamedTuple

import numpy as np

from ....problem import NEVER, NONE, Ints
from ....runtime.compiled import loop, step
from .propagation import Windows

BOUND, IDLE, KEY, LAYER, LEFT, RIGHT, SIMILAR = range(7)
"""The columns of `Store.facts`. `KEY` stands for the done operations, `LAYER` is their number while the
state is open and else NONE, `LEFT` and `RIGHT` make skew heaps by bound and idle time, and `SIMILAR` chains
the states of a bucket."""


class Store(NamedTuple):
    """A row for each state. Those from `used[0]` on are free, and cost no memory until they are written."""

    heads: Ints
    tails: Ints
    profiles: Ints
    facts: Ints
    used: Ints
    queues: Ints
    """By layer, its best state."""
    buckets: Ints


def new_store(size: int, megabytes: float) -> Store:
    """An empty store for states of `size` operations."""
    rows = max(1, int(megabytes * 2**20 / 8 / (3 * size + SIMILAR + 3)))
    tables = (np.empty((rows, width), np.int64) for width in (size, size, size + 1, SIMILAR + 1))
    return Store._make((*tables, np.zeros(1, np.int64), np.full(size + 1, NONE), np.full(rows, NONE)))


def clear(store: Store) -> None:
    """Forget every state."""
    store.used[0], store.queues[:], store.buckets[:] = 0, NONE, NONE


@step
def windows_of(store: Store, state: int) -> Windows:
    """The state's windows, to read or write."""
    return Windows(store.heads[state], store.tails[state])


@loop
def _merge(facts: Ints, one: int, other: int) -> int:
    """The top of two heaps made one."""
    top = last = NONE
    while one != NONE and other != NONE:
        gain = facts[one, BOUND] - facts[other, BOUND]
        if gain > 0 or (gain == 0 and facts[one, IDLE] > facts[other, IDLE]):
            one, other = other, one
        if last == NONE:
            top = one
        else:
            facts[last, LEFT] = one
        last, one = one, facts[one, RIGHT]
        facts[last, RIGHT] = facts[last, LEFT]
    if last == NONE:
        return max(one, other)
    facts[last, LEFT] = max(one, other)
    return top


@step
def enqueue(store: Store, state: int, layer: int) -> None:
    """Open the state."""
    store.facts[state, LAYER], store.facts[state, LEFT], store.facts[state, RIGHT] = layer, NONE, NONE
    store.queues[layer] = _merge(store.facts, store.queues[layer], state)


@step
def peek(store: Store, layer: int, best: int) -> int:
    """The layer's best state that is open and may lead below `best`, or NONE."""
    facts, state = store.facts, store.queues[layer]
    while state != NONE and facts[state, LAYER] == NONE:
        state = _merge(facts, facts[state, LEFT], facts[state, RIGHT])
    store.queues[layer] = state if state != NONE and facts[state, BOUND] < best else NONE
    return int(store.queues[layer])


@step
def _dominates(store: Store, one: int, other: int) -> bool:
    if store.facts[one, KEY] != store.facts[other, KEY]:
        return False
    place, width = 0, store.profiles.shape[1]
    while place < width and store.profiles[one, place] <= store.profiles[other, place]:
        place += 1
    return bool(place == width)


@step
def is_dominated(store: Store, state: int) -> bool:
    """Whether a state in the index has done the same, and can go on no later."""
    other = store.buckets[store.facts[state, KEY] % len(store.buckets)]
    while other != NONE and not _dominates(store, other, state):
        other = store.facts[other, SIMILAR]
    return bool(other != NONE)


@step
def index(store: Store, state: int) -> None:
    """Enter the state in the index, and close those that it dominates."""
    facts, bucket = store.facts, store.facts[state, KEY] % len(store.buckets)
    last, other = state, store.buckets[bucket]
    while other != NONE:
        if _dominates(store, state, other):
            facts[other, LAYER] = NONE
        else:
            facts[last, SIMILAR], last = other, other
        other = facts[other, SIMILAR]
    facts[last, SIMILAR], store.buckets[bucket] = NONE, state


@loop
def _move_to_front(store: Store, states: Ints) -> None:
    for row, state in enumerate(states):
        for table in (store.heads, store.tails, store.facts):
            for column in range(table.shape[1]):
                table[row, column] = table[state, column]
        enqueue(store, row, store.facts[row, LAYER])
    store.used[0] = len(states)


def least_bound(store: Store) -> int:
    """The lowest bound of an open state; NEVER without one."""
    facts = store.facts[: store.used[0]]
    return int(facts[facts[:, LAYER] != NONE, BOUND].min(initial=NEVER))


def make_room(store: Store, best: int) -> int:
    """Keep only open states, and of those the best in half the store; return the least bound lost."""
    facts = store.facts[: store.used[0]]
    states = np.flatnonzero((facts[:, LAYER] != NONE) & (facts[:, BOUND] < best))
    states = states[np.lexsort((-facts[states, LAYER], facts[states, BOUND]))]
    kept, lost = np.split(states, [len(store.facts) // 2])
    bound = int(facts[lost, BOUND].min(initial=NEVER))
    clear(store)
    _move_to_front(store, np.sort(kept))
    return bound
