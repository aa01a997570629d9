"""Where a shop's segments lie in a partition that it shares with other shops."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple


class Mark(NamedTuple):
    seq: int
    offset: int


Index = tuple[Mark, ...]
"""A shop's first and newest segments, and a sample between them that thins out with age."""


def extend(index: Index, added: Iterable[Mark]) -> Index:
    """Add newer marks. About four remain for each doubling of age: 80 for a million segments."""
    first, *rest = (*index, *added)
    newest = rest[-1].seq if rest else first.seq
    return (first, *(mark for mark in rest if mark.seq % _spacing(newest - mark.seq) == 0))


def _spacing(age: int) -> int:
    return 1 << max(0, age.bit_length() - 3)


def locate(index: Index, seq: int) -> int:
    """The latest offset known not to lie past segment `seq`."""
    return index[max(0, bisect_right(index, seq, key=lambda mark: mark.seq) - 1)].offset
