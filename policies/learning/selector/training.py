"""The valuation network as a subject of training."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ...models import Model
from ...problem import Floats, Plan, Problem
from ...select.job_sets import INPUTS, QUICK
from ...select.learned import SELECTOR
from ...subproblems import remembering
from ..trainable import Scores
from .examples import Choice, choices_in, labelled_choice, random_shop
from .network import ValuationNetwork

_JOBS_PER_SHOP = 30
_RIVALRY = 8.0
"""How much more the differences between rival sets count than their common level."""


def _figures(guesses: list[Floats], choices: Sequence[Choice]) -> dict[str, float]:
    """The error of the guesses, and how much utilisation is lost by picking the set that they favour."""
    pairs = [(guess, choice.utilisation) for guess, choice in zip(guesses, choices, strict=True)]
    errors = np.concatenate([guess - truth for guess, truth in pairs])
    regrets = [1 - truth[guess == guess.max()].mean() / max(truth.max(), 1e-9) for guess, truth in pairs]
    return {
        "rms_error": round(float(np.sqrt((errors**2).mean())), 4),
        "regret": round(float(np.mean(regrets)), 4),
    }


class TrainableSelector:
    """Mean squared error against the solver's utilisation."""

    kind, example = SELECTOR, Choice
    data = "Sets of partly done and new jobs in blocking shops, labelled by the re-insertion search"
    shops, epochs, batch_size, learning_rate = 72, 20, 16, 3e-3
    axes: Mapping[str, Mapping[int, str]] = {"jobs": {0: "sets", 1: "members"}}

    def generated(self, number: int, random: np.random.Generator) -> list[Choice]:
        return choices_in(random_shop(_JOBS_PER_SHOP, random), random)

    def labelled(self, problem: Problem, plan: Plan, random: np.random.Generator) -> list[Choice]:
        if not problem.blocking.blocks:
            return []
        found = labelled_choice(remembering(problem, plan, np.zeros(problem.size, np.bool_)), plan, random)
        return [] if found is None else [found[0]]

    def network(self) -> nn.Module:
        return ValuationNetwork()

    def loss(self, network: nn.Module, batch: Sequence[Choice]) -> Tensor:
        widest = max(one.inputs.shape[1] for one in batch)
        padded = [np.pad(one.inputs, ((0, 0), (0, widest - one.inputs.shape[1]), (0, 0))) for one in batch]
        truth = torch.from_numpy(np.concatenate([one.utilisation for one in batch])).float()
        errors = network(torch.from_numpy(np.concatenate(padded))) - truth
        apart = torch.cat([own - own.mean() for own in errors.split([len(one.inputs) for one in batch])])
        loss: Tensor = 100 * ((errors**2).mean() + _RIVALRY * (apart**2).mean())
        return loss

    def arguments(self, example: Choice) -> Sequence[NDArray[Any]]:
        return [np.ones((3, 5, INPUTS), np.float32)]

    def scores(self, model: Model, examples: Sequence[Choice]) -> Scores:
        guessers = {
            "network": [model.run({"jobs": one.inputs}) for one in examples],
            "quick plan": [one.inputs[:, 0, QUICK].astype(np.float64) for one in examples],
            "chance": [np.full(len(one.inputs), one.utilisation.mean()) for one in examples],
        }
        return {"choosers": [{"by": name} | _figures(own, examples) for name, own in guessers.items()]}
