"""Learned fixing: a network predicts which operations a full solve would leave on their machine."""

from pathlib import Path

import numpy as np

from ..engines.priced.search import machine_prices
from ..models import Kind, Model
from ..problem import Mask, Plan, Problem
from .inputs import MACHINE_INPUTS, OPERATION_INPUTS, Inputs, inputs_of
from .oracle import look_ahead


def _gives_probabilities(model: Model) -> bool:
    random = np.random.default_rng(0)
    for operations, machines in ((3, 2), (40, 7)):
        inputs = Inputs(
            random.normal(size=(operations, OPERATION_INPUTS[model.format])).astype(np.float32),
            random.normal(size=(machines, MACHINE_INPUTS)).astype(np.float32),
            *random.integers(machines, size=(2, operations)),
        )
        answers = model.run(inputs._asdict())
        if answers.shape != (operations,) or not (np.abs(answers - 0.5) <= 0.501).all():
            return False
    return True


FIXER = Kind(
    "fixer",
    "fix.model",
    Path(__file__).with_name("fixer.onnx"),
    tuple(OPERATION_INPUTS),
    _gives_probabilities,
)


class Learned:
    """Fixes the operations whose predicted probability of staying reaches `threshold`.

    Before an engine that is far slower than annealing, it pays to have the network see a look-ahead.
    """

    def __init__(self, threshold: float, model: Model, *, looks_ahead: bool = False) -> None:
        self._threshold, self._model, self._looks_ahead = threshold, model, looks_ahead

    def fix(self, problem: Problem, plan: Plan, candidates: Mask, random: np.random.Generator) -> Mask:
        if (form := self._model.format) < 3:
            inputs = inputs_of(problem, plan, form)
        elif self._looks_ahead:
            inputs = inputs_of(problem, plan, form, ahead=look_ahead(problem, plan, random))
        else:
            inputs = inputs_of(problem, plan, form, curves=machine_prices(problem, plan))
        return candidates & (self._model.run(inputs._asdict()) >= self._threshold)
