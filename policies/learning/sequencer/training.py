"""Training the sequencer."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...engines.single_machine import neural
from ...engines.single_machine.jobs import job_table_of, starts_of, total
from ...engines.single_machine.search import unsupported_features
from ...engines.single_machine.sequencer import MOST_JOBS, SEQUENCER, WINDOWS, inputs_of, window_edges
from ...models import Model
from ...problem import Plan, Problem
from ...runtime.budget import Budget
from ..trainable import Scores
from .examples import Solved, label, tightened, varied_examples
from .network import SequencerNetwork

_SCORED_SAMPLES = 30


def _windows(example: Solved) -> Tensor:
    """The window in which each job starts."""
    window = np.searchsorted(window_edges(example.jobs), starts_of(example.jobs, example.order), side="right")
    return torch.from_numpy(np.minimum(window - 1, WINDOWS - 1))


class TrainableSequencer:
    """Cross-entropy against the window in which the search starts each job."""

    kind, example = SEQUENCER, Solved
    data = "Orders of jobs on one machine, labelled by the search, scaled up and tightened"
    shops, epochs, batch_size, learning_rate = 120, 4, 4, 4e-3
    axes: Mapping[str, Mapping[int, str]] = {"windows": {0: "jobs"}, "durations": {0: "jobs"}}

    def generated(self, number: int, random: np.random.Generator) -> list[Solved]:
        return varied_examples(random)

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Solved]:
        if unsupported_features(problem) or not 2 <= len(table := job_table_of(problem)) <= MOST_JOBS:
            return []
        order = label(table, random)
        return [Solved.of(table, order), Solved.of(tightened(table, order, random), order)]

    def network(self) -> nn.Module:
        return SequencerNetwork()

    def loss(self, network: nn.Module, batch: Sequence[Solved]) -> Tensor:
        assert isinstance(network, SequencerNetwork)
        states = [network.states(*map(torch.from_numpy, self.arguments(one))) for one in batch]
        windows = torch.cat([_windows(one) for one in batch])
        return nn.functional.cross_entropy(network.output(torch.cat(states)), windows)

    def arguments(self, example: Solved) -> Sequence[NDArray[Any]]:
        return list(inputs_of(example.jobs).values())

    def scores(self, model: Model, examples: Sequence[Solved]) -> Scores:
        """By decoding, the median of how much more the network's order costs than the label, in percent."""
        excess = []
        for table, best in ((one.jobs, total(one.jobs, one.order)) for one in examples):
            odds = model.run(inputs_of(table))
            drawn = neural.sampled_order(table, odds, _SCORED_SAMPLES, Budget.of(1e9))
            orders = neural.greedy_order(table, odds), drawn, neural.mean_order(table, odds)
            excess.append([100 * (total(table, order) - best) / max(best, 1) for order in orders])
        medians = zip(("greedy", "sampled", "mean"), np.median(excess, axis=0).tolist(), strict=True)
        return {f"{name}_excess_percent": round(value, 2) for name, value in medians}
