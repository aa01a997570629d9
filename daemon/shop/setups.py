"""The shop's list of setups as the tables that compiled code reads."""

import hashlib
from collections.abc import Container, Sequence

import numpy as np

from ...policies.constraints.setups import setup_between
from ...policies.problem import NONE
from ...schemas.layout import Setup
from ...schemas.values import span_micros
from .names import folded
from .spans import round_up

UNUSED = 0
"""The family of a machine that has had no work, which needs no setup."""


def _named_families(setups: Sequence[Setup]) -> list[str]:
    return sorted({name for setup in setups for name in (setup.from_, setup.to) if name is not None})


def cell_count(setups: Sequence[Setup]) -> int:
    """How large the tables for these setups are."""
    return len({None, *(setup.machine for setup in setups)}) * (len(_named_families(setups)) + 2) ** 2


def _specificity(setup: Setup) -> tuple[int, tuple[bool, ...]]:
    named = tuple(part is not None for part in (setup.machine, setup.from_, setup.to))
    return sum(named), named


class Setups:
    """The most specific entry wins, then the later. Equal families need none unless an entry names both."""

    def __init__(self, setups: Sequence[Setup], tick: int, unsequenced: Container[str] = ()) -> None:
        self._tick, self._unsequenced = tick, unsequenced
        self._families = {name: number for number, name in enumerate(_named_families(setups), 1)}
        self._like = {folded(name): name for name in self._families}
        self._always = {one.machine: one.duration > 0 for one in setups if one.from_ is one.to is None}
        self._tables = {
            name: number for number, name in enumerate(dict.fromkeys(setup.machine for setup in setups))
        }
        size = len(self._families) + 2
        self.ticks = np.zeros((len(self._tables), size, size), np.int64)
        named, alike = np.arange(1, size - 1), np.zeros((len(self._tables), size), np.int64)
        for setup in sorted(setups, key=_specificity):
            tables = slice(None) if setup.machine is None else self._tables[setup.machine]
            before, after = (
                slice(1, None) if name is None else self._families[name] for name in (setup.from_, setup.to)
            )
            self.ticks[tables, before, after] = length = round_up(span_micros(setup.duration), tick) // tick
            if setup.to is not None and setup.from_ == setup.to:
                alike[tables, after] = length
        self.ticks[:, named, named] = alike[:, named]

    def table(self, machine: str) -> int:
        """The machine's table, or NONE. One that holds several operations makes no changeovers."""
        if machine in self._unsequenced:
            return NONE
        return self._tables.get(machine, self._tables.get(None, NONE))

    def family(self, name: str | None) -> int:
        """A family's number. One that no entry names gets a hash, which needs no memory."""
        if name is None or not self._tables:
            return len(self._families) + 1
        return self._families.get(name) or 2**32 + int(hashlib.sha1(name.encode()).hexdigest()[:15], 16)

    def named_like(self, name: str) -> str | None:
        """For a family that no entry names, a named one that differs only in case or spacing."""
        return None if name in self._families else self._like.get(folded(name))

    def changes_over_always(self, machine: str) -> bool:
        """Whether the machine has a changeover that names no family."""
        return machine not in self._unsequenced and self._always.get(machine, self._always.get(None, False))

    def between(self, machine: str, before: int, after: int) -> int:
        """The setup from one family to another, in microseconds."""
        table = self.table(machine)
        return 0 if table == NONE else self._tick * setup_between(self.ticks, table, before, after)
