"""A trained network as ONNX."""

import logging
import warnings

import onnx
import torch
from torch import nn

from .subject import Example, Subject


def export(subject: Subject[Example], network: nn.Module, sample: Example) -> bytes:
    """The network for inputs of any size, with its format and without the exporter's local paths."""
    lengths = {name: torch.export.Dim(name) for axes in subject.axes.values() for name in axes.values()}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            network,
            tuple(torch.from_numpy(array) for array in subject.arguments(sample)),
            input_names=list(subject.axes),
            dynamic_shapes=tuple(
                {axis: lengths[name] for axis, name in axes.items()} for axes in subject.axes.values()
            ),
            external_data=False,
            verbose=False,
        )
    assert program is not None
    model = program.model_proto
    graph = model.graph
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        del part.metadata_props[:]
    onnx.helper.set_model_props(model, {subject.kind.format_key: str(subject.kind.formats[-1])})
    return bytes(model.SerializeToString())
