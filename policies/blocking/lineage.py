"""The moves that the beam's plans have settled, kept only for the plans that still have descendants."""

from typing import NamedTuple

import numpy as np

from ..problem import Ints, offsets, owners
from .expansion import Plans
from .track import Order

_LEVELS_BETWEEN_PRUNINGS = 8


class _Generation(NamedTuple):
    """Plan `i` settled `moves[first[i]:first[i + 1]]`, rows of entry and option."""

    parent: Ints
    first: Ints
    moves: Order


class Lineage:
    """A generation for each level that has been expanded."""

    def __init__(self) -> None:
        self._generations: list[_Generation] = []

    def record(self, plans: Plans, children: Plans, rows: Ints) -> None:
        """Note what the parents of the children at `rows` settled, and point those children to the notes."""
        parents, children.nodes["parent"][rows] = np.unique(
            children.nodes["parent"][rows], return_inverse=True
        )
        first = offsets(plans.nodes["settled"][parents])
        owner = owners(first)
        cells = parents[owner], np.arange(len(owner)) - first[owner]
        moves = np.stack((plans.order[cells], plans.option[cells]), axis=1)
        self._generations.append(_Generation(plans.nodes["parent"][parents], first, moves))
        if len(self._generations) % _LEVELS_BETWEEN_PRUNINGS == 0:
            self._prune()

    def _prune(self) -> None:
        for index in range(len(self._generations) - 1, 0, -1):
            younger, older = self._generations[index], self._generations[index - 1]
            alive, younger.parent[:] = np.unique(younger.parent, return_inverse=True)
            if len(older.parent) == 1:
                return
            moves = older.moves[np.isin(owners(older.first), alive)]
            self._generations[index - 1] = _Generation(
                older.parent[alive], offsets(np.diff(older.first)[alive]), moves
            )

    def moves_of(self, plans: Plans, row: int) -> tuple[Order, Order]:
        """The whole order of a plan of the newest level, and the option of each of its moves."""
        length, parent = plans.nodes["length"][row], plans.nodes["parent"][row]
        parts = [np.stack((plans.order[row, :length], plans.option[row, :length]), axis=1)]
        for generation in reversed(self._generations):
            parts.append(generation.moves[slice(*generation.first[parent : parent + 2])])
            parent = generation.parent[parent]
        order, option = np.concatenate(parts[::-1]).T.copy()
        return order, option
