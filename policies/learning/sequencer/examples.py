"""Training examples: a small problem is solved once, and its order serves for larger and altered ones."""

from typing import NamedTuple

import numpy as np

from ...engines.single_machine.annealing import anneal
from ...engines.single_machine.benchmark_cases import CASES, Case, drawn
from ...engines.single_machine.jobs import JOB, JobTable, starts_of
from ...problem import NEVER, Floats, Ints
from ...runtime.budget import Budget

_SIZES = (30, 250)
_LONGEST = (5, 10, 20)
_SCALED_LONGEST = 100
_EFFORT = 12


class Solved(NamedTuple):
    """Jobs as a plain table, and the best order found for them."""

    table: Floats
    order: Ints

    @classmethod
    def of(cls, table: JobTable, order: Ints) -> "Solved":
        """The example of some jobs and their order."""
        return cls(table.view(np.float64).reshape(len(table), -1), order)

    @property
    def jobs(self) -> JobTable:
        """The table as records."""
        return self.table.view(JOB)[:, 0]


def label(table: JobTable, random: np.random.Generator) -> Ints:
    """The order that the search finds in a fixed number of moves, so that a seed gives the same labels."""
    moves = _EFFORT * (200 + len(table) ** 2)
    return anneal(table, np.argsort(table["ready"], kind="stable"), moves, Budget.of(1e9), random)


def scaled(table: JobTable, factor: int) -> JobTable:
    """Drawn jobs with all times `factor` times as long, and prices at which each order costs the same."""
    larger = table.copy()
    larger["duration"] *= factor
    larger["ready"] *= factor
    larger["due"] = np.minimum(table["due"] * factor, NEVER)
    larger["slope"] /= factor
    for price in ("late_price", "done_price"):
        larger[price] /= factor ** table["exponent"]
    return larger


def tightened(table: JobTable, order: Ints, random: np.random.Generator) -> JobTable:
    """The jobs with half their releases and due dates moved towards the times that `order` gives them.

    That order costs the same, and no other costs less than it did, so an optimal one stays optimal.
    """
    start, tight = starts_of(table, order), table.copy()
    end, (later, sooner) = start + table["duration"], random.random((2, len(table))) < 0.5
    later &= table["ready"].any()
    sooner &= (end < table["due"]) & (table["due"] < NEVER)
    tight["ready"][later] = np.ceil(random.uniform(table["ready"][later], start[later]))
    tight["due"][sooner] = np.floor(random.uniform(end[sooner], table["due"][sooner]))
    return tight


def _varied(case: Case, random: np.random.Generator) -> Case:
    """Shops are not all as tight as the cases."""
    return case._replace(
        dues=random.uniform(0.1, 1.1), releases=random.uniform(0.1, 1.1) * (case.releases > 0)
    )


def varied_examples(random: np.random.Generator) -> list[Solved]:
    """Two examples of each case: one scaled up in full, and one scaled at random and tightened."""
    examples = []
    for case in CASES:
        longest, size = int(random.choice(_LONGEST)), int(random.integers(*_SIZES))
        small = drawn(_varied(case, random) if random.random() < 0.35 else case, size, random, longest)
        order, most = label(small, random), _SCALED_LONGEST // longest
        altered = tightened(scaled(small, int(random.integers(1, most))), order, random)
        examples += [Solved.of(scaled(small, most), order), Solved.of(altered, order)]
    return examples
