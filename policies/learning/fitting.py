"""Fitting the fixing network to the oracle's labels, and saving it as ONNX."""

import logging
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import onnx
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from ..fix.inputs import FORMAT, Inputs
from ..fix.learned import FORMAT_KEY
from ..fix.oracle import Example
from .network import FixingNetwork

_WINDOWS_PER_STEP = 16
_POSITIVE_WEIGHT = 0.5
"""Below 1, because a wrong fix costs more than a missed one."""


def _tensors(inputs: Inputs) -> tuple[torch.Tensor, ...]:
    return tuple(torch.from_numpy(array) for array in inputs)


def fit(examples: Sequence[Example], epochs: int, seed: int, on_epoch: Callable[[], None]) -> FixingNetwork:
    """Train a new network by weighted cross-entropy over each window's candidates."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    random, network = np.random.default_rng(seed), FixingNetwork()
    batches = -(-len(examples) // _WINDOWS_PER_STEP)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=max(10, epochs * batches))
    for _ in range(epochs):
        for indices in np.array_split(random.permutation(len(examples)), batches):
            batch = [examples[index] for index in indices]
            logits = torch.cat([network.logits(*_tensors(one.inputs))[one.candidates] for one in batch])
            labels = torch.from_numpy(np.concatenate([one.stays[one.candidates] for one in batch])).float()
            loss = binary_cross_entropy_with_logits(logits, labels, pos_weight=torch.tensor(_POSITIVE_WEIGHT))
            optimiser.zero_grad()
            torch.autograd.backward(loss)
            optimiser.step()
            schedule.step()
        on_epoch()
    return network.eval()


def export(network: FixingNetwork, sample: Inputs, path: Path) -> None:
    """Save the network for windows of any size, with its format and without the exporter's local paths."""
    operations, machines = torch.export.Dim("operations"), torch.export.Dim("machines")
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network,
            _tensors(sample),
            input_names=list(Inputs._fields),
            dynamic_shapes=({0: operations}, {0: machines}, {0: operations}, {0: operations}),
            external_data=False,
            verbose=False,
        )
    assert program is not None
    model = program.model_proto
    graph = model.graph
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        del part.metadata_props[:]
    onnx.helper.set_model_props(model, {FORMAT_KEY: str(FORMAT)})
    path.write_bytes(model.SerializeToString())
