"""Random numbers for kernels, from a state that each thread owns (SplitMix64)."""

import numpy as np
from numpy.typing import NDArray

from ...compiled import signed, step

Dice = NDArray[np.uint64]


def new_dice(random: np.random.Generator) -> Dice:
    """A state seeded from `random`, padded so that no two threads share its cache line."""
    return random.integers(2**63, size=16, dtype=np.uint64)


@step
def _bits(dice: Dice) -> int:
    """32 random bits."""
    dice[8] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (dice[8] ^ (dice[8] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(mixed >> np.uint64(32))


@step
def below(dice: Dice, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return (_bits(dice) * count) >> 32


@step
def uniform(dice: Dice) -> float:
    """A number between 0 and 1, and neither."""
    return (_bits(dice) + 0.5) / 2.0**32
