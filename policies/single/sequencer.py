"""The kind of model that `neural` runs."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...schemas.errors import InputError
from ...schemas.policy import Neural, Policy
from ..models import Kind, Model, load
from .inputs import CHANNELS, FORMAT, STEPS, WINDOWS

MOST_JOBS = 1_000
"""Attention takes time by the square of the jobs."""


def _trial(model: Model) -> bool:
    random = np.random.default_rng(0)
    for size in (1, 7):
        windows = random.random((size, CHANNELS, WINDOWS), np.float32)
        odds = model.run({"windows": windows, "durations": random.random((size, STEPS), np.float32)})
        if odds.shape != (size, WINDOWS) or not (
            (odds >= 0).all() and np.allclose(odds.sum(axis=1), 1, 1e-3)
        ):
            return False
    return True


KIND = Kind("sequencer", "neural.model", Path(__file__).with_name("sequencer.onnx"), (FORMAT,), _trial)


def require_tuning(settings: Neural) -> None:
    """Refuse to fine-tune where the packages for it are missing."""
    if settings.tune and (missing := [name for name in ("torch", "onnx") if find_spec(name) is None]):
        raise InputError(
            f"neural.tune needs {missing[0]}: install taktd with its extra, as in pip install '.[learn]'"
        )


def require_servable(policy: Policy, models: Path | None) -> None:
    """Refuse a policy whose sequencer is broken, or that would fine-tune it and cannot."""
    if policy.neural.model is not None:
        load(KIND, policy.neural.model, models)
    if policy.solve.engine == "neural":
        require_tuning(policy.neural)
