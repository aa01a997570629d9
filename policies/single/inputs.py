"""What the network sees of a line. No input has a unit, so one network serves any scale and any cost."""

import numpy as np
from numpy.typing import NDArray

from ..problem import Floats
from .line import Line, busy_span, starting_costs

FORMAT = 1
WINDOWS = 64
"""The horizon is cut into this many windows, and the network says in which one each job starts."""
CHANNELS, STEPS = 5, 16
_RANGE = 6.0
"""Rates are told apart up to this many powers of e from the typical one."""

Inputs = dict[str, NDArray[np.float32]]


def window_edges(line: Line) -> Floats:
    """When each window begins, and when the last one ends."""
    return np.linspace(*busy_span(line), WINDOWS + 1)


def rates_of(line: Line, edges: Floats) -> Floats:
    """By job and window, how much its starting cost rises there, per tick of its duration."""
    rates: Floats = np.diff(starting_costs(line, edges)) / np.maximum(line["duration"], 0.1)[:, None]
    return np.maximum(rates, 0)


def _work_ahead(rates: Floats, work: Floats) -> Floats:
    """By job and window, the `work` of that window's jobs with a higher rate."""
    order, ahead = np.argsort(-rates, axis=0), np.empty_like(rates)
    np.put_along_axis(ahead, order, np.cumsum(np.take_along_axis(work, order, axis=0), axis=0), axis=0)
    return np.where(rates > 0, ahead - work, (work * (rates > 0)).sum(axis=0))


def inputs_of(line: Line) -> Inputs:
    """`windows`, by job, channel and window, holds its starting costs and release; `durations` its duration.

    Releases and durations are runs of ones, so that like jobs have like inputs.
    """
    edges, duration = window_edges(line), line["duration"]
    rates, width = rates_of(line, edges), edges[1] - edges[0]
    unreleased = np.clip((line["ready"][:, None] - edges[:-1]) / width, 0, 1)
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
