"""The fixing network."""

import torch
from torch import Tensor, nn

from ..fix.inputs import MACHINE_INPUTS, OPERATION_INPUTS

_WIDTH = 48


def _layers(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, outputs))


class FixingNetwork(nn.Module):
    """Embeds operations and machines, then judges each operation by its machine, a rival and the whole."""

    def __init__(self) -> None:
        super().__init__()
        self.operation = _layers(OPERATION_INPUTS, _WIDTH)
        self.machine = _layers(MACHINE_INPUTS, _WIDTH)
        self.verdict = nn.Sequential(nn.ReLU(), _layers(5 * _WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, 1))

    def logits(self, operations: Tensor, machines: Tensor, machine: Tensor, rival: Tensor) -> Tensor:
        """The log-odds that each operation of one window keeps its machine."""
        own, hosts = self.operation(operations), self.machine(machines)
        whole = torch.cat((own.mean(0), hosts.mean(0))).expand(own.shape[0], -1)
        verdict: Tensor = self.verdict(torch.cat((own, hosts[machine], hosts[rival], whole), 1))
        return verdict.squeeze(1)

    def forward(self, operations: Tensor, machines: Tensor, machine: Tensor, rival: Tensor) -> Tensor:
        return torch.sigmoid(self.logits(operations, machines, machine, rival))
