"""Fitting a network to its examples. An interrupted fit goes on to the very weights of an unbroken one."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import nn

from .trainable import Example, Trainable
from .workspace import Arrays, Workspace

_WARM_UP = 0.15
_WEIGHT_DECAY = 0.05


def fit(
    trainable: Trainable[Example],
    examples: Sequence[Example],
    epochs: int,
    seed: int,
    work: Workspace,
    on_epoch: Callable[[int], None],
) -> nn.Module:
    """Train by AdamW, with a checkpoint after each epoch. `on_epoch` hears how many are done."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    network, checkpoint = trainable.network(), f"network-of-{epochs}-epochs"
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY)
    saved = work.restore(checkpoint)
    steps = math.ceil(len(examples) / trainable.batch_size)
    for epoch in range(0 if saved is None else _resume(network, optimiser, saved), epochs):
        random = np.random.default_rng([seed, epoch])
        torch.manual_seed(int(random.integers(2**31)))
        for step, rows in enumerate(np.array_split(random.permutation(len(examples)), steps)):
            optimiser.param_groups[0]["lr"] = trainable.learning_rate * _pace(
                (epoch + (step + 0.5) / steps) / epochs
            )
            optimiser.zero_grad()
            torch.autograd.backward(trainable.loss(network, [examples[row] for row in rows]))
            optimiser.step()
        work.save(checkpoint, _state(network, optimiser, epoch + 1))
        on_epoch(epoch + 1)
    return network.eval()


def _pace(progress: float) -> float:
    """The share of the full learning rate: a straight rise, then half a cosine."""
    return min(progress / _WARM_UP, (1 + math.cos(math.pi * progress)) / 2)


def _state(network: nn.Module, optimiser: torch.optim.Optimizer, done: int) -> Arrays:
    arrays = {f"network/{name}": tensor.numpy() for name, tensor in network.state_dict().items()}
    for number, moments in optimiser.state_dict()["state"].items():
        arrays |= {f"{number}/{name}": tensor.numpy() for name, tensor in moments.items()}
    return arrays | {"run/epochs": np.array(done)}


def _resume(network: nn.Module, optimiser: torch.optim.Optimizer, arrays: Arrays) -> int:
    """Take up a `_state`; return its epochs."""
    parts: dict[str, dict[str, torch.Tensor]] = {}
    for key, array in arrays.items():
        part, _, name = key.partition("/")
        parts.setdefault(part, {})[name] = torch.from_numpy(array)
    network.load_state_dict(parts.pop("network"))
    done = int(parts.pop("run")["epochs"])
    moments = {int(number): tensors for number, tensors in parts.items()}
    optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
    return done
