"""The fixer as a subject of training."""

from collections.abc import Mapping, Sequence
from dataclasses import replace as with_fields

import numpy as np
import torch
from torch import Tensor, nn

from ...policies.engines.priced import search as priced
from ...policies.fix.fixer import fixable
from ...policies.fix.inputs import FORMAT, Inputs
from ...policies.fix.learned import FIXER
from ...policies.learning.fixer.error_analysis import analyse
from ...policies.learning.fixer.examples import Labelled, label, label_book
from ...policies.learning.fixer.network import FixerNetwork
from ...policies.learning.trainable import Scores
from ...policies.models import Model, load
from ...policies.problem import Plan, Problem
from ...policies.subproblems import closure, leading, part_of, window_of
from .generated_shops import windows_of_shop
from .repeatable_engine import WINDOW

_WITHOUT_LOOK_AHEAD = 0.6
"""The share of each batch that hides its look-ahead, so that one network serves every engine."""


class TrainableFixer:
    """Scores a model at `threshold` and, if it is to `replace` the shipped one, beside that.

    A run that an earlier release began goes on in its format `form`.
    """

    example = Labelled
    data = "Windows, solver-labelled by the look-ahead oracle"
    shops, epochs = 160, 30
    batch_size, learning_rate = 32, 5e-3

    def __init__(self, threshold: float, *, replace: bool = False, form: int = FORMAT) -> None:
        self._threshold, self._replace, self._form = threshold, replace and form == FORMAT, form
        self.kind = with_fields(FIXER, formats=FIXER.formats[:form])
        self.axes: Mapping[str, Mapping[int, str]] = {
            name: {0: "machines" if name == "machines" else "operations"} for name in Inputs._fields
        }

    def generated(self, number: int, random: np.random.Generator) -> list[Labelled]:
        return [one.in_format(self._form) for one in windows_of_shop(number, random)]

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Labelled]:
        if problem.blocking.blocks or problem.size < 2:
            return []
        if priced.suits(problem) and (candidates := fixable(problem, plan)).any():
            return [label_book(problem, plan, candidates, WINDOW, random).in_format(self._form)]
        window = closure(problem, plan, leading(plan, WINDOW), by_machine=False)
        part = window_of(problem, window)
        start = part_of(part, plan, window)
        candidates = fixable(part, start)
        return [label(part, start, candidates, random).in_format(self._form)] if candidates.any() else []

    def network(self) -> nn.Module:
        return FixerNetwork(self._form)

    def loss(self, network: nn.Module, batch: Sequence[Labelled]) -> Tensor:
        assert isinstance(network, FixerNetwork)
        blind = (torch.rand(len(batch)) < _WITHOUT_LOOK_AHEAD).tolist()
        return network.loss(
            [
                one.without_look_ahead() if is_blind else one
                for one, is_blind in zip(batch, blind, strict=True)
            ]
        )

    def arguments(self, example: Labelled) -> Inputs:
        return example.inputs

    def scores(self, model: Model, examples: Sequence[Labelled]) -> Scores:
        windows = [one.without_look_ahead() for one in examples]
        return analyse(model, windows, self._threshold, load(FIXER, None, None) if self._replace else None)
