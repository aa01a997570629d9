"""The sequencer: from each job's starting costs, release and duration to the odds of its window."""

import torch
from torch import Tensor, nn

from ...engines.single_machine.sequencer import CHANNELS, STEPS, WINDOWS

_WIDTH, _HEADS, _BLOCKS = 64, 2, 2
_FILTERS, _STRIDE = 24, 4
_DURATION_WIDTH, _OUTPUT_WIDTH = 8, 256


class _Block(nn.Module):
    """Jobs attend to each other; then a feed-forward layer. Both are residual."""

    def __init__(self) -> None:
        super().__init__()
        self.first_norm, self.second_norm = nn.LayerNorm(_WIDTH), nn.LayerNorm(_WIDTH)
        self.projection, self.merge = nn.Linear(_WIDTH, 3 * _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.refine = nn.Sequential(nn.Linear(_WIDTH, 2 * _WIDTH), nn.ReLU(), nn.Linear(2 * _WIDTH, _WIDTH))

    def forward(self, jobs: Tensor) -> Tensor:
        projected = self.projection(self.first_norm(jobs)).reshape(1, -1, 3, _HEADS, _WIDTH // _HEADS)
        query, key, value = projected.permute(2, 0, 3, 1, 4).unbind()
        heard = nn.functional.scaled_dot_product_attention(query, key, value)
        jobs = jobs + self.merge(heard[0].transpose(0, 1).flatten(1))
        result: Tensor = jobs + self.refine(self.second_norm(jobs))
        return result


class SequencerNetwork(nn.Module):
    """A convolution along time reads each job, a transformer relates the jobs, and `output` places them."""

    def __init__(self) -> None:
        super().__init__()
        self.windows = nn.Sequential(
            nn.Conv1d(CHANNELS, _FILTERS, _STRIDE, _STRIDE),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(_FILTERS * WINDOWS // _STRIDE, _WIDTH - _DURATION_WIDTH),
        )
        self.durations = nn.Sequential(nn.Linear(STEPS, STEPS), nn.ReLU(), nn.Linear(STEPS, _DURATION_WIDTH))
        self.encoder = nn.Sequential(
            *(_Block() for _ in range(_BLOCKS)),
            nn.LayerNorm(_WIDTH),
            nn.Linear(_WIDTH, _OUTPUT_WIDTH),
            nn.ReLU(),
        )
        self.output = nn.Linear(_OUTPUT_WIDTH, WINDOWS)

    def states(self, windows: Tensor, durations: Tensor) -> Tensor:
        """By job, what `output` reads."""
        result: Tensor = self.encoder(torch.cat((self.durations(durations), self.windows(windows)), dim=1))
        return result

    def forward(self, windows: Tensor, durations: Tensor) -> Tensor:
        """The odds by job and window."""
        return torch.softmax(self.output(self.states(windows, durations)), dim=1)
