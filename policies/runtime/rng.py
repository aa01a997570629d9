"""Random numbers for kernels, from a state that each thread owns (SplitMix64)."""

import numpy as np
from numpy.typing import NDArray

from .compiled import PADDED, signed, step

RngState = NDArray[np.uint64]
_STATE = PADDED // 2


def new_rng_state(random: np.random.Generator) -> RngState:
    """A state seeded from `random`."""
    return random.integers(2**63, size=PADDED, dtype=np.uint64)


@step
def _bits(rng: RngState) -> int:
    """32 random bits."""
    rng[_STATE] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng[_STATE] ^ (rng[_STATE] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(mixed >> np.uint64(32))


@step
def below(rng: RngState, count: int) -> int:
    """A whole number from 0 to `count - 1`."""
    return (_bits(rng) * count) >> 32


@step
def uniform(rng: RngState) -> float:
    """A number between 0 and 1, and neither."""
    return (_bits(rng) + 0.5) / 2.0**32
