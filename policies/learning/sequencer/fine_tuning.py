"""Fine-tuning the sequencer on the one problem that it is to order, by Polyak's steps on a smooth cost.

Only the output layer is tuned, in coordinates in which these jobs' states are uncorrelated: on a CPU that
gives many times the steps, and each step can move one job without its likes. The model's file never changes.
"""

import math
from functools import lru_cache

import numpy as np
import onnx
import torch
from torch import Tensor, nn

from ....schemas.errors import InputError
from ...engines.single_machine.jobs import JobTable, order_by, starting_costs, starts_of, total
from ...engines.single_machine.sequencer import WINDOWS, inputs_of
from ...models import Model
from ...problem import Ints
from ...runtime.budget import Budget
from .network import SequencerNetwork

_REACH = 24
"""Jobs that are farther apart in the order than this are taken to be sure of it."""
_MARGIN = 0.02
"""How far below the least smooth cost the first steps aim, as a share of it."""
_BLUR = 2.0
"""The first width of the sigmoid, in jobs."""
_SHARPENING = 0.2
_PATIENCE, _LAST_PATIENCE = 50, 500
"""The steps without a gain after which the margin is halved, and after which tuning ends."""
_RIDGE = 1e-4


class Surrogate:
    """A job starts after the work of those with a lower key, where a sigmoid stands in for "lower".

    A job that would start before its release is charged from its release, and holds up no other, since
    decoding lets them pass it. Idle time counts only where no order avoids it.
    """

    def __init__(self, table: JobTable) -> None:
        by_release = np.argsort(table["ready"])
        duration = table["duration"][by_release]
        self._line, self._duration = table, torch.from_numpy(table["duration"].astype(np.float32))
        self._work_done = np.cumsum(duration) - duration
        self._idle = starts_of(table, by_release)[by_release] - self._work_done

    def _work_before(self, keys: Tensor, sharpness: float) -> Tensor:
        key, order = keys.sort()
        duration, padding = self._duration[order], (_REACH, _REACH)
        near_key, near_duration = (
            nn.functional.pad(values, padding).unfold(0, 2 * _REACH + 1, 1) for values in (key, duration)
        )
        near = (torch.sigmoid(sharpness * (key[:, None] - near_key)) * near_duration).sum(1) - duration / 2
        far = duration.cumsum(0) - near_duration[:, : _REACH + 1].sum(1)
        return (near + far)[order.argsort()]

    def backward(self, keys: Tensor, sharpness: float) -> float:
        """The smooth cost. Its gradient is added to whatever the keys were computed from."""
        before = self._work_before(keys, sharpness)
        work = np.maximum(before.detach().numpy().astype(np.float64), 0)
        start = work + self._idle[np.searchsorted(self._work_done, work, side="right") - 1]
        moments = np.maximum(start[:, None] + (0, 1), self._line["ready"][:, None])
        now, later = starting_costs(self._line, moments).T
        value = float(now.sum())
        torch.autograd.backward(before, torch.from_numpy(((later - now) / (value or 1)).astype(np.float32)))
        return value


@lru_cache(maxsize=4)
def network_of(model: Model) -> SequencerNetwork:
    """The model's weights in torch. They are read as plain arrays, so nothing in the file is run."""
    stored = onnx.load_from_string(model.content).graph.initializer
    weights = {one.name: torch.tensor(onnx.numpy_helper.to_array(one)) for one in stored}
    network = SequencerNetwork()
    try:
        network.load_state_dict({name: weights[name] for name in network.state_dict()})
    except (KeyError, RuntimeError):
        raise InputError("neural.tune needs a model that `taktd train sequencer` made") from None
    return network.eval().requires_grad_(False)


def _whitened(states: Tensor) -> Tensor:
    power, axes = torch.linalg.eigh(states.double().T @ states.double())
    result: Tensor = states @ (axes / (power.clamp(min=0) + _RIDGE * power.mean() + 1e-12).sqrt()).float()
    return result


class _Polyak:
    """Steps that would reach a target a margin below the least smooth cost, were that cost linear."""

    def __init__(self, sharpness: float) -> None:
        self.sharpness, self._sharpening = sharpness, _SHARPENING * sharpness
        self._margin, self._least, self._stalled = _MARGIN, math.inf, 0

    def step(self, value: float, gradient: Tensor) -> Tensor:
        """The change of the weights, given the gradient of the cost over its `value`."""
        self._least, self._stalled = min(self._least, value), (self._stalled + 1) * (value >= self._least)
        excess = 1 - (1 - self._margin) * self._least / value
        return -excess / (float(gradient.square().sum()) + 1e-20) * gradient

    def relent(self) -> bool:
        """If the steps have stalled, aim nearer on a sharper surrogate. Returns whether they had."""
        if self._stalled <= _PATIENCE:
            return False
        self._margin, self._least, self._stalled = self._margin / 2, math.inf, 0
        self.sharpness += self._sharpening
        return True


def tuned(model: Model, table: JobTable, budget: Budget) -> Ints:
    """The best order by mean window that the network gives at any step."""
    torch.set_num_threads(1)
    network, surrogate = network_of(model), Surrogate(table)
    states = network.states(*map(torch.from_numpy, inputs_of(table).values()))
    logits, states, windows = network.output(states), _whitened(states), torch.arange(float(WINDOWS))
    change = best_change = torch.zeros(states.shape[1], WINDOWS)
    polyak, best, least, stalled = _Polyak(len(table) / WINDOWS / _BLUR), np.arange(len(table)), math.inf, 0
    while stalled <= _LAST_PATIENCE:
        change = change.detach().requires_grad_()
        keys = torch.softmax(torch.addmm(logits, states, change), dim=1) @ windows
        order, stalled = order_by(table, keys.detach().numpy()), stalled + 1
        if (value := total(table, order)) < least:
            best, best_change, least, stalled = order, change, value, 0
        if not (budget.left() and (smooth := surrogate.backward(keys, polyak.sharpness))):
            break
        assert change.grad is not None
        change = best_change if polyak.relent() else change.detach() + polyak.step(smooth, change.grad)
    return best
