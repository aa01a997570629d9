"""The valuation network: a Set Transformer from a set of jobs to the utilisation that a solver reaches."""

import torch
from torch import Tensor, nn

from ...select.job_sets import INPUTS, PRESENT, QUICK

_WIDTH, _HEADS, _BLOCKS = 32, 4, 2


class _Attention(nn.Module):
    """Queries attend to the jobs; then a feed-forward layer. Both are residual and normalised."""

    def __init__(self) -> None:
        super().__init__()
        self.query, self.key, self.value, self.merge = (nn.Linear(_WIDTH, _WIDTH) for _ in range(4))
        self.forward_layer = nn.Sequential(
            nn.Linear(_WIDTH, 2 * _WIDTH), nn.ReLU(), nn.Linear(2 * _WIDTH, _WIDTH)
        )
        self.first_norm, self.second_norm = nn.LayerNorm(_WIDTH), nn.LayerNorm(_WIDTH)

    def forward(self, queries: Tensor, jobs: Tensor, absence: Tensor) -> Tensor:
        query, key, value = (
            layer(source).reshape(source.shape[0], source.shape[1], _HEADS, _WIDTH // _HEADS).transpose(1, 2)
            for layer, source in ((self.query, queries), (self.key, jobs), (self.value, jobs))
        )
        attention = torch.softmax(query @ key.transpose(2, 3) * (_HEADS / _WIDTH) ** 0.5 - absence, dim=3)
        mixed = self.first_norm(queries + self.merge((attention @ value).transpose(1, 2).flatten(2)))
        result: Tensor = self.second_norm(mixed + self.forward_layer(mixed))
        return result


class ValuationNetwork(nn.Module):
    """Jobs attend to each other, a learned seed pools them, and the result corrects the quick estimate."""

    def __init__(self) -> None:
        super().__init__()
        self.embedding = nn.Sequential(nn.Linear(INPUTS, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH))
        self.blocks = nn.ModuleList(_Attention() for _ in range(_BLOCKS))
        self.seed, self.pooling = nn.Parameter(torch.randn(1, 1, _WIDTH)), _Attention()
        self.correction = nn.Sequential(nn.Linear(_WIDTH, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, 1))

    def forward(self, jobs: Tensor) -> Tensor:
        """From inputs by set, job and input, to a utilisation by set."""
        absence, states = 1e4 * (1 - jobs[:, None, None, :, PRESENT]), self.embedding(jobs)
        for block in self.blocks:
            states = block(states, states, absence)
        pooled = self.pooling(self.seed.expand(jobs.shape[0], -1, -1), states, absence)
        return jobs[:, 0, QUICK] * torch.exp(0.2 * self.correction(pooled)[:, 0, 0])
