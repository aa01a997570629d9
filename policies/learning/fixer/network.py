"""The fixing network."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from ...fix.inputs import FORMAT, MACHINE_INPUTS, OPERATION_INPUTS
from ...problem import Ints, offsets
from .examples import Labelled

_WIDTH = 48
_POSITIVE_WEIGHT = 0.5
"""Below 1, because a wrong fix costs more than a missed one."""


def _layers(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, outputs))


class FixerNetwork(nn.Module):
    """Embeds operations and machines, then judges each operation by its machine, a rival and the whole."""

    def __init__(self, form: int = FORMAT) -> None:
        super().__init__()
        self.operation = _layers(OPERATION_INPUTS[form], _WIDTH)
        self.machine = _layers(MACHINE_INPUTS, _WIDTH)
        self.verdict = nn.Sequential(nn.ReLU(), _layers(5 * _WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, 1))

    def forward(self, operations: Tensor, machines: Tensor, machine: Tensor, rival: Tensor) -> Tensor:
        """The probability that each operation of one window keeps its machine."""
        own, hosts = self.operation(operations), self.machine(machines)
        whole = torch.cat((own.mean(0), hosts.mean(0))).expand(own.shape[0], -1)
        return torch.sigmoid(self._logits(own, hosts[machine], hosts[rival], whole))

    def loss(self, windows: Sequence[Labelled]) -> Tensor:
        """Weighted cross-entropy over the candidates of several windows, which are judged in one pass."""
        joined = Labelled._make(np.concatenate(arrays) for arrays in zip(*windows, strict=True))
        sizes, machine_counts = np.array([(len(one.operations), len(one.machines)) for one in windows]).T
        own = self.operation(torch.from_numpy(joined.operations))
        hosts = self.machine(torch.from_numpy(joined.machines))
        whole = torch.cat((_means(sizes) @ own, _means(machine_counts) @ hosts), 1)
        asked = joined.candidates
        window = np.repeat(np.arange(len(windows)), sizes)[asked]
        machine, rival = offsets(machine_counts)[window] + (joined.machine[asked], joined.rival[asked])
        logits = self._logits(own[asked], hosts[machine], hosts[rival], whole[window])
        labels = torch.from_numpy(joined.stays[asked]).float()
        return binary_cross_entropy_with_logits(logits, labels, pos_weight=torch.tensor(_POSITIVE_WEIGHT))

    def _logits(self, *embeddings: Tensor) -> Tensor:
        verdict: Tensor = self.verdict(torch.cat(embeddings, 1))
        return verdict.squeeze(1)


def _means(lengths: Ints) -> Tensor:
    """The matrix that averages runs of rows of these lengths."""
    return torch.from_numpy(np.repeat(np.diag(1 / lengths), lengths, axis=1)).float()
