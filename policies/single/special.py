"""Training examples: a small line is solved once, and its order then serves for larger and altered ones."""

from typing import NamedTuple

import numpy as np

from ..engines.engine import Budget
from ..problem import NEVER, Floats, Ints
from .cases import CASES, Case, drawn
from .line import JOB, Line, starts_of
from .search import anneal

_SIZES = (30, 250)
_LONGEST = (5, 10, 20)
_SCALED_LONGEST = 100
_EFFORT = 12


class Solved(NamedTuple):
    """A line as a plain table, and the best order found for it."""

    table: Floats
    order: Ints

    @classmethod
    def of(cls, line: Line, order: Ints) -> "Solved":
        """The example of a line and its order."""
        return cls(line.view(np.float64).reshape(len(line), -1), order)

    @property
    def line(self) -> Line:
        """The table as records."""
        return self.table.view(JOB)[:, 0]


def label(line: Line, random: np.random.Generator) -> Ints:
    """The order that the search finds in a fixed number of moves, so that a seed gives the same labels."""
    moves = _EFFORT * (200 + len(line) ** 2)
    return anneal(line, np.argsort(line["ready"], kind="stable"), moves, Budget.of(1e9), random)


def scaled(line: Line, factor: int) -> Line:
    """A drawn line with all times `factor` times as long, and prices at which each order costs the same."""
    larger = line.copy()
    larger["duration"] *= factor
    larger["ready"] *= factor
    larger["due"] = np.minimum(line["due"] * factor, NEVER)
    larger["slope"] /= factor
    for price in ("late_price", "done_price"):
        larger[price] /= factor ** line["exponent"]
    return larger


def tightened(line: Line, order: Ints, random: np.random.Generator) -> Line:
    """The line with half its releases and due dates moved towards the times that `order` gives the jobs.

    That order costs the same, and no other costs less than it did, so an optimal one stays optimal.
    """
    start, tight = starts_of(line, order), line.copy()
    end, (later, sooner) = start + line["duration"], random.random((2, len(line))) < 0.5
    later &= line["ready"].any()
    sooner &= (end < line["due"]) & (line["due"] < NEVER)
    tight["ready"][later] = np.ceil(random.uniform(line["ready"][later], start[later]))
    tight["due"][sooner] = np.floor(random.uniform(end[sooner], line["due"][sooner]))
    return tight


def _varied(case: Case, random: np.random.Generator) -> Case:
    """Shops are not all as tight as the cases."""
    return case._replace(
        dues=random.uniform(0.1, 1.1), releases=random.uniform(0.1, 1.1) * (case.releases > 0)
    )


def special_examples(random: np.random.Generator) -> list[Solved]:
    """Two examples of each case: one scaled up in full, and one scaled at random and tightened."""
    examples = []
    for case in CASES:
        longest, size = int(random.choice(_LONGEST)), int(random.integers(*_SIZES))
        small = drawn(_varied(case, random) if random.random() < 0.35 else case, size, random, longest)
        order, most = label(small, random), _SCALED_LONGEST // longest
        altered = tightened(scaled(small, int(random.integers(1, most))), order, random)
        examples += [Solved.of(scaled(small, most), order), Solved.of(altered, order)]
    return examples
