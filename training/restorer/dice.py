"""Random numbers for a batch, drawn on its device. Each has the shape (B, count, 1, 1)."""

import math
from dataclasses import dataclass

import torch


@dataclass(frozen=True)
class Dice:
    batch: int
    device: torch.device

    def uniform(self, least=0.0, most=1.0, count=1):
        return least + (most - least) * torch.rand(self.batch, count, 1, 1, device=self.device)

    def log_uniform(self, least, most):
        return self.uniform(math.log(least), math.log(most)).exp()

    def chance(self, share):
        """1 or 0. `share` may differ from example to example."""
        return (self.uniform() < share).float()

    def normal(self, *shape):
        """Of the shape (B, *shape)."""
        return torch.randn(self.batch, *shape, device=self.device)
