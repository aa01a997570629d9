"""From examples to a scored ONNX model, a step at a time, each of which is kept."""

import logging
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np
import onnx
import torch
from torch import nn

from ...schemas.errors import InputError
from ..models import Model
from .fit import fit
from .trainable import Example, Scores, Trainable
from .workspace import Workspace

_HELD_OUT = 6
"""The last of this many parts of the examples is kept out of training, to score the model."""


class Trained(NamedTuple):
    """A model, how many examples it learned from and was scored on, and its scores."""

    model: Model
    taught: int
    held_out: int
    scores: Scores


@dataclass(frozen=True)
class Training(Generic[Example]):
    """One run. `source` makes a shard of examples, given its number; it is asked in ascending order."""

    trainable: Trainable[Example]
    source: Callable[[int, np.random.Generator], list[Example]]
    shards: int
    epochs: int
    seed: int

    def run(
        self, work: Workspace, on_shard: Callable[[int], None], on_epoch: Callable[[int], None]
    ) -> Trained:
        """Label, fit, export and score. The listeners hear how many shards and epochs are done."""
        shards = []
        for number in range(self.shards):
            shards.append(self._shard(number, work))
            on_shard(number + 1)
        if (count := sum(map(len, shards))) < 2:
            work.clear()
            raise InputError(
                f"there is too little for a {self.trainable.kind.name} to learn from: {count} examples"
            )
        taught, unseen = _split([shard for shard in shards if shard])
        network = fit(self.trainable, taught, self.epochs, self.seed, work, on_epoch)
        try:
            model = Model(self.trainable.kind, export(self.trainable, network, taught[0]))
        except InputError as error:
            raise InputError(f"the trained model {error}") from None
        return Trained(model, len(taught), len(unseen), self.trainable.scores(model, unseen))

    def _shard(self, number: int, work: Workspace) -> list[Example]:
        name = f"examples-{number}"
        if (examples := work.restore_rows(name, self.trainable.example)) is None:
            examples = self.source(number, np.random.default_rng([self.seed, number]))
            work.save_rows(name, examples)
        return examples


def _split(shards: list[list[Example]]) -> tuple[list[Example], list[Example]]:
    """Whole shards are held out, since the examples within one are much alike; unless there is only one."""
    parts = shards if len(shards) > 1 else [[example] for example in shards[0]]
    cut = len(parts) - math.ceil(len(parts) / _HELD_OUT)
    return [one for part in parts[:cut] for one in part], [one for part in parts[cut:] for one in part]


def export(trainable: Trainable[Example], network: nn.Module, sample: Example) -> bytes:
    """The network for inputs of any size, with its format and without the exporter's local paths."""
    lengths = {name: torch.export.Dim(name) for axes in trainable.axes.values() for name in axes.values()}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network,
            tuple(torch.from_numpy(array) for array in trainable.arguments(sample)),
            input_names=list(trainable.axes),
            dynamic_shapes=tuple(
                {axis: lengths[name] for axis, name in axes.items()} for axes in trainable.axes.values()
            ),
            external_data=False,
            verbose=False,
        )
    assert program is not None
    model = program.model_proto
    graph = model.graph
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        del part.metadata_props[:]
    onnx.helper.set_model_props(model, {trainable.kind.format_key: str(trainable.kind.formats[-1])})
    return bytes(model.SerializeToString())
