"""Measured figures beside their targets."""

from collections.abc import Iterable
from typing import NamedTuple


class Figure(NamedTuple):
    """With neither bound, it is there for information."""

    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    def verdict(self) -> tuple[str, str]:
        """The target in words, and `pass` or `miss`."""
        if self.at_most is not None:
            return f"<= {self.at_most:,g}", "pass" if self.value <= self.at_most else "miss"
        if self.at_least is not None:
            return f">= {self.at_least:,g}", "pass" if self.value >= self.at_least else "miss"
        return "", ""


def report(figures: Iterable[Figure]) -> int:
    """Print a row as each figure comes; return the exit status, which is 1 after a miss."""
    row, missed = "{:<58}{:>10} {:<9}{:<12}{}".format, False
    print(row("Figure", "Measured", "", "Target", ""))
    for figure in figures:
        value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
        print(row(figure.name, value, figure.unit, *figure.verdict()).rstrip(), flush=True)
        missed |= figure.verdict()[1] == "miss"
    return int(missed)
