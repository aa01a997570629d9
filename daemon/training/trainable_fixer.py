"""The fixer as a subject of training."""

from collections.abc import Mapping, Sequence

import numpy as np
from torch import Tensor, nn

from ...policies.fix.fixer import fixable
from ...policies.fix.inputs import Inputs
from ...policies.fix.learned import FIXER
from ...policies.learning.fixer.error_analysis import analyse
from ...policies.learning.fixer.examples import Labelled, label
from ...policies.learning.fixer.network import FixerNetwork
from ...policies.learning.trainable import Scores
from ...policies.models import Model, load
from ...policies.problem import Plan, Problem
from ...policies.subproblems import closure, leading, part_of, window_of
from .generated_shops import windows_of_shop
from .repeatable_engine import WINDOW


class TrainableFixer:
    """Scores a model at `threshold` and, if it is to `replace` the shipped one, beside that."""

    kind = FIXER
    example = Labelled
    data = "Windows, solver-labelled by the look-ahead oracle"
    shops, epochs = 160, 30
    batch_size, learning_rate = 32, 5e-3

    def __init__(self, threshold: float, *, replace: bool = False) -> None:
        self._threshold, self._replace = threshold, replace
        self.axes: Mapping[str, Mapping[int, str]] = {
            name: {0: "machines" if name == "machines" else "operations"} for name in Inputs._fields
        }

    def generated(self, number: int, random: np.random.Generator) -> list[Labelled]:
        return windows_of_shop(number, random)

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Labelled]:
        if problem.blocking.blocks or problem.size < 2:
            return []
        window = closure(problem, plan, leading(plan, WINDOW), by_machine=False)
        part = window_of(problem, window)
        start = part_of(part, plan, window)
        candidates = fixable(part, start)
        return [label(part, start, candidates, random)] if candidates.any() else []

    def network(self) -> nn.Module:
        return FixerNetwork()

    def loss(self, network: nn.Module, batch: Sequence[Labelled]) -> Tensor:
        assert isinstance(network, FixerNetwork)
        return network.loss(batch)

    def arguments(self, example: Labelled) -> Inputs:
        return example.inputs

    def scores(self, model: Model, examples: Sequence[Labelled]) -> Scores:
        return analyse(model, examples, self._threshold, load(FIXER, None, None) if self._replace else None)
