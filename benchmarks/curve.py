"""The plot of quality against time."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure


def draw(path: Path, title: str, seconds: Sequence[float], lines: Mapping[str, list[list[float]]]) -> None:
    """A line per solver through the mean of its ratios at each time limit, in a band of their range."""
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for (solver, ratios), marker in zip(lines.items(), "os^v", strict=False):
        axes.plot(seconds, np.mean(ratios, axis=1), marker=marker, label=solver)
        axes.fill_between(seconds, np.min(ratios, axis=1), np.max(ratios, axis=1), alpha=0.15)
    axes.set(title=title, xscale="log", xlabel="Time limit (s)", ylabel="Makespan / load bound")
    axes.set_xticks(seconds, [f"{one:g}" for one in seconds])
    axes.set_ylim(bottom=1)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "taktd"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
