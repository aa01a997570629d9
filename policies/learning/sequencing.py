"""Training the sequencer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ..engines.engine import Budget
from ..models import Model
from ..problem import Plan, Problem
from ..single import decoding
from ..single.fitness import obstacles
from ..single.inputs import WINDOWS, inputs_of, window_edges
from ..single.line import line_of, starts_of, total
from ..single.sequencer import KIND, MOST_JOBS
from ..single.special import Solved, label, special_examples, tightened
from .sequencer import SequencerNetwork
from .subject import Scores

_SCORED_SAMPLES = 30


def _windows(example: Solved) -> Tensor:
    """The window in which each job starts."""
    window = np.searchsorted(window_edges(example.line), starts_of(example.line, example.order), side="right")
    return torch.from_numpy(np.minimum(window - 1, WINDOWS - 1))


class Sequencing:
    """Cross-entropy against the window in which the search starts each job."""

    kind, example = KIND, Solved
    data = "Orders of jobs on one machine, labelled by the search, scaled up and tightened"
    shops, epochs, batch_size, learning_rate = 120, 4, 4, 4e-3
    axes: Mapping[str, Mapping[int, str]] = {"windows": {0: "jobs"}, "durations": {0: "jobs"}}

    def generated(self, number: int, random: np.random.Generator) -> list[Solved]:
        return special_examples(random)

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Solved]:
        if obstacles(problem) or not 2 <= len(line := line_of(problem)) <= MOST_JOBS:
            return []
        order = label(line, random)
        return [Solved.of(line, order), Solved.of(tightened(line, order, random), order)]

    def network(self) -> nn.Module:
        return SequencerNetwork()

    def loss(self, network: nn.Module, batch: Sequence[Solved]) -> Tensor:
        assert isinstance(network, SequencerNetwork)
        states = [network.states(*map(torch.from_numpy, self.arguments(one))) for one in batch]
        windows = torch.cat([_windows(one) for one in batch])
        return nn.functional.cross_entropy(network.output(torch.cat(states)), windows)

    def arguments(self, example: Solved) -> Sequence[NDArray[Any]]:
        return list(inputs_of(example.line).values())

    def scores(self, model: Model, examples: Sequence[Solved]) -> Scores:
        """By decoding, the median of how much more the network's order costs than the label, in percent."""
        excess = []
        for line, best in ((one.line, total(one.line, one.order)) for one in examples):
            odds = model.run(inputs_of(line))
            drawn = decoding.sampled(line, odds, _SCORED_SAMPLES, Budget.of(1e9))
            orders = decoding.greedy(line, odds), drawn, decoding.by_mean(line, odds)
            excess.append([100 * (total(line, order) - best) / max(best, 1) for order in orders])
        medians = zip(("greedy", "sampled", "mean"), np.median(excess, axis=0).tolist(), strict=True)
        return {f"{name}_excess_percent": round(value, 2) for name, value in medians}
