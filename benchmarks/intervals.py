"""Figures with their 95% interval over the seeds."""

from collections.abc import Sequence

import numpy as np

from .targets import Figure


def _margin(values: Sequence[float]) -> float:
    """Half the width of the mean's interval, by Student's t. One value has none."""
    count = len(values)
    if count < 2:
        return np.inf
    quantile = np.quantile(np.abs(np.random.default_rng(0).standard_t(count - 1, 200_000)), 0.95)
    return float(quantile * np.std(values, ddof=1) / count**0.5)


def mean(name: str, values: Sequence[float], unit: str = "", at_most: float | None = None) -> Figure:
    """The mean of the values."""
    return Figure(f"{name} (± {_margin(values):.2g})", float(np.mean(values)), unit, at_most)


def change(name: str, ours: Sequence[float], theirs: Sequence[float], at_most: float | None = None) -> Figure:
    """By how many percent our total differs from theirs, on the same seeds."""
    if not sum(theirs):
        return Figure(f"{name} (against none)", np.inf if sum(ours) else 0, "%", at_most)
    ratio = sum(ours) / sum(theirs)
    margin = _margin((np.array(ours) - ratio * np.array(theirs)) / np.mean(theirs))
    return Figure(f"{name} (± {100 * margin:.0f})", 100 * (ratio - 1), "%", at_most)
