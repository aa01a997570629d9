"""The network that `neural` runs: what it sees of the jobs, and how its model is tried.

No input has a unit, so one network serves any scale and any cost.
"""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....schemas.errors import InputError
from ....schemas.policy import Neural, Policy
from ...models import Kind, Model, load
from ...problem import Floats
from .jobs import JobTable, busy_span, starting_costs

FORMAT = 1
WINDOWS = 64
"""The horizon is cut into this many windows, and the network says in which one each job starts."""
CHANNELS, STEPS = 5, 16
_RANGE = 6.0
"""Rates are told apart up to this many powers of e from the typical one."""
Inputs = dict[str, NDArray[np.float32]]
MOST_JOBS = 1_000
"""Attention takes time by the square of the jobs."""


def window_edges(table: JobTable) -> Floats:
    """When each window begins, and when the last one ends."""
    return np.linspace(*busy_span(table), WINDOWS + 1)


def rates_of(table: JobTable, edges: Floats) -> Floats:
    """By job and window, how much its starting cost rises there, per tick of its duration."""
    rates: Floats = np.diff(starting_costs(table, edges)) / np.maximum(table["duration"], 0.1)[:, None]
    return np.maximum(rates, 0)


def _work_ahead(rates: Floats, work: Floats) -> Floats:
    """By job and window, the `work` of that window's jobs with a higher rate."""
    order, ahead = np.argsort(-rates, axis=0), np.empty_like(rates)
    np.put_along_axis(ahead, order, np.cumsum(np.take_along_axis(work, order, axis=0), axis=0), axis=0)
    return np.where(rates > 0, ahead - work, (work * (rates > 0)).sum(axis=0))


def inputs_of(table: JobTable) -> Inputs:
    """`windows`, by job, channel and window, holds its starting costs and release; `durations` its duration.

    Releases and durations are runs of ones, so that like jobs have like inputs.
    """
    edges, duration = window_edges(table), table["duration"]
    rates, width = rates_of(table, edges), edges[1] - edges[0]
    unreleased = np.clip((table["ready"][:, None] - edges[:-1]) / width, 0, 1)
    typical = float(np.median(rates[rates > 0])) if rates.any() else 1.0
    work = (1 - unreleased) * (duration / (edges[-1] - edges[0]))[:, None]
    lead = np.arange(WINDOWS) / WINDOWS - _work_ahead(rates, work)
    channels = (
        rates / np.maximum(rates.max(axis=1, keepdims=True), 1e-300),
        np.log(np.clip(rates / typical, np.exp(-_RANGE), np.exp(_RANGE))) / 2,
        2 * lead,
        np.tanh(12 * lead) * (rates > 0),
        unreleased,
    )
    steps = duration[:, None] * STEPS / (2.5 * duration.mean() + 1e-9) - np.arange(STEPS)
    return {
        "windows": np.stack(channels, axis=1).astype(np.float32),
        "durations": np.clip(steps, 0, 1).astype(np.float32),
    }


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


SEQUENCER = Kind("sequencer", "neural.model", Path(__file__).with_name("sequencer.onnx"), (FORMAT,), _trial)


def require_tuning(settings: Neural) -> None:
    """Refuse to fine-tune where the packages for it are missing."""
    if settings.tune and (missing := [name for name in ("torch", "onnx") if find_spec(name) is None]):
        raise InputError(
            f"neural.tune needs {missing[0]}: install taktd with its extra, as in pip install '.[learn]'"
        )


def require_servable(policy: Policy, models: Path | None) -> None:
    """Refuse a policy whose sequencer is broken, or that would fine-tune it and cannot."""
    if policy.neural.model is not None:
        load(SEQUENCER, policy.neural.model, models)
    if policy.solve.engine == "neural":
        require_tuning(policy.neural)
