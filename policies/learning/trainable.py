"""What training asks of a network's author."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from torch import Tensor, nn

from ..models import Kind, Model
from ..problem import Plan, Problem

Example = TypeVar("Example", bound=NamedTuple)
Scores = dict[str, Any]
"""For the card, as JSON: numbers and words by name. A list of such is shown as a table."""


class Trainable(Protocol[Example]):
    """One kind of network. An `Example` is a flat named tuple of numeric arrays, of any shapes."""

    kind: Kind
    example: type[Example]
    data: str
    """What the examples are and what labelled them, for the card: "Windows, labelled by ..."."""
    shops: int
    epochs: int
    """The defaults of `taktd train`, with which the shipped model is made."""
    batch_size: int
    learning_rate: float
    axes: Mapping[str, Mapping[int, str]]
    """The arguments of the network's `forward` in order, each with names for its axes of varying length."""

    def generated(self, number: int, random: np.random.Generator) -> list[Example]:
        """The examples of the generated shop with that number: a few seconds' work, which is kept on disk."""

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Example]:
        """The examples in one moment of a user's shop; none where this network has no say in it."""

    def network(self) -> nn.Module:
        """A new network. Its `forward` is what the daemon runs."""

    def loss(self, network: nn.Module, batch: Sequence[Example]) -> Tensor:
        """What training minimises."""

    def arguments(self, example: Example) -> Sequence[NDArray[Any]]:
        """Arguments for `forward`, to trace it with. No varying axis may have a length below 2."""

    def scores(self, model: Model, examples: Sequence[Example]) -> Scores:
        """How well the exported model does on examples that it was not trained on."""
