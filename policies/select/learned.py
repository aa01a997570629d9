"""Learned selection: a network predicts how well a set of jobs would use the machines of a blocking shop."""

from pathlib import Path

import numpy as np

from ..models import Kind, Model
from ..problem import Floats, Mask, Plan, Problem
from .job_sets import FORMAT, INPUTS, JobSets, Strategy, best_window
from .rules import Auto


def _trial(model: Model) -> bool:
    random = np.random.default_rng(0)
    for sets, jobs in ((1, 1), (5, 7)):
        inputs = random.random((sets, jobs, INPUTS), np.float32)
        inputs[..., 0] = 1
        values = model.run({"jobs": inputs})
        if values.shape != (sets,) or not np.isfinite(values).all():
            return False
    return True


SELECTOR = Kind("selector", "select.model", Path(__file__).with_name("selector.onnx"), (FORMAT,), _trial)


class Learned:
    """The jobs with the highest predicted utilisation. With buffers, no job keeps another out of the shop,
    so there it selects as `Auto` does."""

    def __init__(self, model: Model, strategy: Strategy) -> None:
        self._model, self._strategy = model, strategy

    def select(self, problem: Problem, plan: Plan, size: int, random: np.random.Generator) -> Mask:
        if not problem.blocking.blocks:
            return Auto().select(problem, plan, size, random)
        sets = JobSets(problem, plan)

        def value(additions: list[list[int]]) -> Floats:
            return self._model.run({"jobs": sets.inputs(additions)})

        return best_window(problem, sets, value, self._strategy, size, random)
