"""PSNR, SNR, relative error and SSIM, gathered a frame at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tensor_restore.arrays import Array, inner
from tensor_restore.operators.blur import factor
from tensor_restore.psfs.gaussian import gaussian_psf

_WINDOW = 11
_RUN = 32  # Outputs per banded product: BLAS then beats a filter loop several times over.
_SMOOTH = factor(gaussian_psf(1.5, _WINDOW // 2).sum(axis=0), _RUN, "open").toarray()


@dataclass(frozen=True)
class Tally:
    """Sums over one frame, in units of the peak. `spread` is about the reference's mean."""

    size: int
    error: float
    mean: float
    spread: float
    ssim: float | None


def tally(result: Array, result_peak: float, reference: Array, reference_peak: float) -> Tally:
    """Compare two (H, W, C) frames, each divided by its own peak."""
    errors, means, spreads, similarities = [], [], [], []
    for channel in range(reference.shape[2]):
        ours = np.divide(result[..., channel], result_peak, dtype=np.float64, order="C")
        truth = np.divide(reference[..., channel], reference_peak, dtype=np.float64, order="C")
        if min(truth.shape) >= _WINDOW:
            similarities.append(_ssim(ours, truth))
        ours -= truth
        means.append(truth.mean())
        truth -= means[-1]
        errors.append(inner(ours, ours))
        spreads.append(inner(truth, truth))
    spread = sum(spreads) + reference.size * float(np.var(means))
    ssim = float(np.mean(similarities)) if similarities else None
    return Tally(reference.size, sum(errors), float(np.mean(means)), spread, ssim)


def scores(tallies: Sequence[Tally]) -> dict[str, float | None]:
    """Over all the frames, with X the reference and D the difference:

    psnr = 10·log₁₀(1/mean(D²)), snr = 10·log₁₀(‖X − mean(X)‖²/‖D‖²), re = ‖D‖/‖X‖.
    """
    size, error = sum(t.size for t in tallies), sum(t.error for t in tallies)
    means = np.array([t.mean for t in tallies])
    spread = sum(t.spread for t in tallies) + size * float(means.var())
    energy = spread + size * float(means.mean()) ** 2
    similarities = [t.ssim for t in tallies if t.ssim is not None]
    return {
        "psnr": _decibels(size, error),
        "snr": _decibels(spread, error),
        "re": math.sqrt(error / energy) if energy else math.inf if error else 0.0,
        "ssim": float(np.mean(similarities)) if similarities else None,
    }


def _decibels(signal: float, error: float) -> float:
    if not error:
        return math.inf
    return 10 * math.log10(signal / error) if signal else -math.inf


def _ssim(first: Array, second: Array) -> float:
    """Wang et al. (2004): the mean over every 11×11 Gaussian window (σ = 1.5) inside the frame."""
    height, width = (size - _WINDOW + 1 for size in first.shape)
    reach = _RUN + _WINDOW - 1
    moments = np.zeros((4, reach, -(-width // _RUN) * _RUN + _WINDOW - 1))
    total = 0.0
    for top in range(0, height, _RUN):
        a, b = first[top : top + reach], second[top : top + reach]
        strip = moments[:, : a.shape[0], : a.shape[1]]
        strip[0], strip[1], strip[2], strip[3] = a, b, a * a + b * b, a * b
        down = (_SMOOTH @ moments).reshape(4 * _RUN, -1)
        runs = sliding_window_view(down, reach, axis=1)[:, ::_RUN].swapaxes(0, 1)
        mean_a, mean_b, squares, product = np.split(runs @ _SMOOTH.T, 4, axis=1)
        both, each = mean_a * mean_b, mean_a**2 + mean_b**2
        index = (2 * both + 1e-4) * (2 * (product - both) + 9e-4)
        index /= (each + 1e-4) * (squares - each + 9e-4)
        total += float(index.swapaxes(0, 1).reshape(_RUN, -1)[: height - top, :width].sum())
    return float(total / (height * width))
