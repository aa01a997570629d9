"""The 17 cases of Liu, Chen, Jiang and Chen (2025), which cover their nine classes of problem."""

from typing import NamedTuple

import numpy as np

from .jobs import JobTable, blank_job_table


class Case(NamedTuple):
    """A distribution of problems. Due dates and releases are spread over these shares of the total work."""

    dues: float = 0.0
    releases: float = 0.0
    tardiness: float = 1.0
    """The weight of tardiness; completion has the rest."""
    first_agent: float | None = None
    """The share of the jobs that count only tardiness, while the others count only completion."""
    exponents: bool = False


CASES = (
    *(Case(dues) for dues in (0.2, 0.5, 0.8)),
    *(Case(0.5, tardiness=share) for share in (0.3, 0.7)),
    *(Case(0.5, tardiness=0.5, first_agent=share) for share in (0.3, 0.7)),
    Case(tardiness=0, exponents=True),
    Case(releases=0.5, tardiness=0),
    *(Case(dues, 0.5) for dues in (0.2, 0.5, 0.8)),
    *(Case(0.5, 0.5, tardiness=0.5, first_agent=share) for share in (0.3, 0.7)),
    *(Case(0.5, 0.5, tardiness=share) for share in (0.3, 0.7)),
    Case(releases=0.5, tardiness=0, exponents=True),
)


def drawn(case: Case, size: int, random: np.random.Generator, longest: int = 100) -> JobTable:
    """The jobs of that case, with weights from 1 to 100."""
    table = blank_job_table(size)
    table["duration"] = random.integers(1, longest + 1, size)
    work = table["duration"].sum()
    table["ready"] = random.integers(0, int(case.releases * work) + 1, size)
    if case.tardiness:
        table["due"] = random.integers(0, int(case.dues * work) + 1, size)
    late, done = random.integers(1, 101, (2, size)) * np.array([[case.tardiness], [1 - case.tardiness]])
    if case.first_agent is not None:
        first = np.arange(size) < case.first_agent * size
        late, done = late * first, done * ~first
    table["late_price"] = late
    table["done_price" if case.exponents else "slope"] = done
    if case.exponents:
        table["exponent"], table["curved"] = random.uniform(0.5, 1.5, size), 1
    return table
