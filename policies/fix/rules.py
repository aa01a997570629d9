"""Fixers that learn nothing."""

import numpy as np

from ..problem import Mask, Plan, Problem


class Nothing:
    """Leaves every choice open."""

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        return np.zeros_like(candidates)


class First:
    """Fixes the `fraction` of the candidates that start first."""

    def __init__(self, fraction: float) -> None:
        self._fraction = fraction

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        ordered = plan.order[candidates[plan.order]]
        fixed = np.zeros_like(candidates)
        fixed[ordered[: round(self._fraction * len(ordered))]] = True
        return fixed


class Random:
    """Fixes each candidate with the probability `fraction`."""

    def __init__(self, fraction: float) -> None:
        self._fraction = fraction

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        return candidates & (random.random(len(candidates)) < self._fraction)
