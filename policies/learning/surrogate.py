"""The cost of the order by mean window, made smooth so that it has a gradient."""

import numpy as np
import torch
from torch import Tensor, nn

from ..single.line import Line, starting_costs, starts_of

_REACH = 24
"""Jobs that are farther apart in the order than this are taken to be sure of it."""


class Surrogate:
    """A job starts after the work of those with a lower key, where a sigmoid stands in for "lower".

    A job that would start before its release is charged from its release, and holds up no other, since
    decoding lets them pass it. Idle time counts only where no order avoids it.
    """

    def __init__(self, line: Line) -> None:
        by_release = np.argsort(line["ready"])
        duration = line["duration"][by_release]
        self._line, self._duration = line, torch.from_numpy(line["duration"].astype(np.float32))
        self._work_done = np.cumsum(duration) - duration
        self._idle = starts_of(line, by_release)[by_release] - self._work_done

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
