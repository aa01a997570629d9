"""Carlier's branch and bound for one machine with heads and tails."""

from collections.abc import Iterator

import numpy as np

from ...jackson import preemptive_bound, schrage
from ...problem import NEVER, Ints
from ..engine import Budget

_MOST_NODES = 500
"""It nearly always ends long before; a rare hard machine must not take the time of the others."""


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
