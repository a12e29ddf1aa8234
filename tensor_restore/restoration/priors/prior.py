"""A prior, as the splitting loop sees it: a denoiser, and how hard it works at each step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tensor_restore.arrays import Array

Denoiser = Callable[[Array, float], Array]
"""From planes (C, H, W), or their slopes (2, C, H, W), and a level σ to a new array like them."""


@dataclass(frozen=True)
class Step:
    """`coupling` is ρ, for each plane or for all; with None, the denoiser has the last word."""

    denoise: Denoiser
    level: float
    coupling: float | tuple[float, ...] | None


@dataclass(frozen=True)
class Prior:
    """`with_duals` makes the splitting ADMM, which converges at a fixed coupling."""

    steps: Sequence[Step]
    on_slopes: bool = False
    with_duals: bool = False
