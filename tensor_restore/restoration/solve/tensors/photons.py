"""Deconvolution of photon counts: accelerated Richardson–Lucy over a background, with a sieve.

The scene is a background plus a slightly smoothed copy of something that is nowhere negative.
The background lets that bound bite, the smoothing (Snyder and Miller's sieve) keeps noise from
gathering into specks, and total variation keeps solid things solid. A few voxels are held out,
and the run stops once it predicts them no better.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from tensor_restore import late
from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.fourier.slabs import SlabConvolution, each_slab
from tensor_restore.operators.kernels import spread
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.solve.richardson_lucy import RichardsonLucy
from tensor_restore.settings.choices import Boundary

MOST_STEPS = 250
_FEWEST_STEPS = 12
# Voxels on a lattice with this period are held out.
_HELD_OUT_PERIOD = 29
# Their fit is compared over at least this many steps.
_PATIENCE = 4
# Or over this share of the steps so far: the scene goes on improving after its blur has settled.
_PATIENT_SHARE = 0.25
_LAST_SHARE = 0.15  # Of the steps until then.
# On a volume of this many voxels, the last tenths of a decibel are not worth minutes.
_LARGE_VOLUME = 4e6
# A deviance this far above the noise's 1 is the PSF's error.
MISMATCH = 2.5
# In either case, the run stops once a step gains less than this share of the deviance.
_COARSE_GAIN = 7e-4
_LEAST_GAIN = 2e-5  # Of the held-out deviance, for each step.
_LEAST_COVER = 0.2  # A voxel of the margin that is hardly seen takes no long steps.
_NEIGHBOURS = 6
_TINY = 1e-4  # Photons.
# The margin is as wide as the extent that holds all but this share of the PSF's light.
_SPILT = 0.01
# Around a large volume it narrows, but not below this many voxels.
_LEAST_GAP = 16
# It narrows until the torus has at most this many voxels, or `_LARGEST_GROWTH` times the volume's.
_ROOMY_TORUS = 4e6
_LARGEST_GROWTH = 1.35


def torus_for(shape: Shape, kernel: Array, boundary: Boundary) -> Shape:
    if boundary == "periodic":
        return shape
    gaps = np.array(spread(kernel, _SPILT)) - 1
    while (
        np.prod(shape + gaps) > max(_ROOMY_TORUS, _LARGEST_GROWTH * np.prod(shape))
        and gaps.max() > _LEAST_GAP
    ):
        gaps[np.argmax(np.where(gaps > _LEAST_GAP, gaps / shape, 0))] -= 1
    return tuple(fft.next_fast_len(int(size), real=True) for size in shape + gaps)


def _nearest_index(size: int, whole: int) -> Array:
    """For each place on a torus, the nearest of the `size` samples at its start."""
    places = np.arange(whole)
    return np.where(places < (size + whole + 1) // 2, np.minimum(places, size - 1), 0)


@dataclass(frozen=True)
class PhotonFit:
    """`scene` is what lies above the background. `deviances` are of the held-out voxels."""

    scene: Array
    deviances: list[float]
    steps: int
    converged: bool


@dataclass(frozen=True)
class PhotonSolver:
    """`kernel` is (Z, H, W), and `sieve` a σ in voxels. With `steps`, nothing is held out.

    `flattening` weighs the total variation, to which slopes below `least_slope` are smooth.
    `reflect` is solved as `open`, of which it is one case. Counts from `ceiling` up are clipped,
    and only have to be reached.
    """

    kernel: Array
    boundary: Boundary
    sieve: float
    ceiling: float = np.inf
    steps: int | None = None
    most_steps: int = MOST_STEPS
    flattening: float = 0.0
    least_slope: float = 1.0

    def solve(
        self,
        counts: Array,
        background: Array,
        unobserved: Array | None = None,
        progress: Progress = no_progress,
    ) -> PhotonFit:
        """`background` broadcasts to the (Z, H, W) `counts`, and `unobserved` is (H, W)."""
        sigmas = [self.sieve * (size > 1) for size in self.kernel.shape]
        padded = np.pad(self.kernel, [(int(np.ceil(3 * sigma)),) * 2 for sigma in sigmas])
        kernel = late.ndimage.gaussian_filter(padded, sigmas, mode="constant")
        data = _Counts(self, kernel, counts, np.broadcast_to(background, counts.shape), unobserved)
        deviances, limit, converged = list[float](), self.steps or self.most_steps, bool(self.steps)
        run, large = data.started(), counts.size > _LARGE_VOLUME
        for _ in progress(range(limit), limit, "restoring"):
            deviances.append(data.advance(run))
            if not self.steps and (converged := _has_settled(deviances, large)):
                break
        # The voxels that were held out have their say at the end.
        data.holding_out, steps = False, min(round(len(deviances) * (1 + _LAST_SHARE)), limit)
        for _ in range(len(deviances), steps):
            data.advance(run)
        scene = run.scene
        del run, data
        late.ndimage.gaussian_filter(scene, sigmas, output=scene, mode="wrap")
        return PhotonFit(scene[tuple(map(slice, counts.shape))], deviances, steps, converged)


def _has_settled(deviances: list[float], large: bool) -> bool:
    if len(deviances) <= _FEWEST_STEPS:
        return False
    coarse = large or deviances[-1] > MISMATCH
    patience = _PATIENCE if coarse else max(_PATIENCE, int(_PATIENT_SHARE * len(deviances)))
    gained = min(deviances[:-patience]) - min(deviances[-patience:])
    return gained < patience * (_COARSE_GAIN if coarse else _LEAST_GAIN) * deviances[-1]


class _Counts:
    """What one solve knows of its data, and the pull of its prior."""

    def __init__(
        self,
        solver: PhotonSolver,
        kernel: Array,
        counts: Array,
        background: Array,
        unobserved: Array | None,
    ) -> None:
        self._solver, self._counts, self._background = solver, counts, background
        self._shape = shape = torus_for(counts.shape, kernel, solver.boundary)
        self._blur = SlabConvolution(kernel, shape)
        self._nearest = [_nearest_index(*sizes) for sizes in zip(counts.shape, shape, strict=True)]
        rows, columns = np.ogrid[: counts.shape[1], : counts.shape[2]]
        self._lattice = ((12 * rows + columns) % _HELD_OUT_PERIOD).astype(np.uint8)
        self._observed = np.ones(counts.shape[1:], bool) if unobserved is None else ~unobserved
        self.holding_out = solver.steps is None
        self._inverse_cover = np.empty(shape, np.float16)
        self._pull = np.empty(shape, np.float16) if solver.flattening else None
        self._deviances: dict[int, tuple[float, int]] = {}

    def started(self) -> RichardsonLucy:
        blur, (depth, height, width), filled = self._blur, self._shape, len(self._counts)
        each_slab(lambda z: blur.load(z, self._used(z).astype(np.float32)), filled, height * width)
        blur.load(slice(filled, None), None)
        blur.convolve(adjoint=True)
        scene = np.zeros(self._shape, np.float32)
        each_slab(lambda planes: self._start(scene, planes), depth, height * width)
        # Denormal numbers would slow everything tenfold.
        floor = 0 if self._solver.boundary == "zero" else _TINY
        return RichardsonLucy(blur, scene, self._misfit, filled, floor)

    def _used(self, planes: slice) -> Array:
        phases = (7 * np.arange(planes.start, planes.stop) % _HELD_OUT_PERIOD)[:, None, None]
        held_out = self._lattice == (phases + _HELD_OUT_PERIOD * (not self.holding_out))
        return np.asarray(self._observed & ~held_out)

    def _extended(self, volume: Array, planes: slice) -> Array:
        return volume[self._nearest[0][planes]].take(self._nearest[1], 1).take(self._nearest[2], 2)

    def _start(self, scene: Array, planes: slice) -> None:
        self._inverse_cover[planes] = 1 / np.maximum(self._blur.unload(planes), _LEAST_COVER)
        background = self._extended(self._background, planes)
        # As much as the noise needs, since detail that the start lacks is slow to come.
        sigma = self._solver.sieve
        smooth = late.ndimage.gaussian_filter(
            self._extended(self._counts, planes), (0, sigma, sigma)
        )
        start = np.maximum(smooth - background, 0.3 * np.sqrt(background) + 0.1)
        if self._solver.boundary == "zero":
            depth, height, width = self._counts.shape
            start[max(depth - planes.start, 0) :] = start[:, height:] = start[:, :, width:] = 0
        scene[planes] = start

    def _flatten(self, scene: Array, planes: slice) -> None:
        """The share by which total variation changes each voxel: λ·div(∇X/|∇X|), held stable."""
        assert self._pull is not None
        depth, solver = self._shape[0], self._solver
        near = (
            scene.take(np.arange(planes.start - 1, planes.stop + 1), 0, mode="wrap")
            if depth > 1
            else scene
        )
        own = near[:-1] if depth > 1 else near
        slopes, deep = torus.gradient(own), near[1:] - own if depth > 1 else None
        length = np.einsum("dzhw,dzhw->zhw", slopes, slopes)
        length += solver.least_slope**2 if deep is None else solver.least_slope**2 + deep * deep
        weight = solver.flattening / np.sqrt(length, out=length)
        inside = slice(depth > 1, None)
        pull = torus.gradient_adjoint(slopes[:, inside] * weight[inside])
        if deep is not None:
            deep *= weight
            pull += deep[:-1] - deep[1:]
        self._pull[planes] = pull / (-1 - _NEIGHBOURS * weight[inside] * own[inside])

    def _misfit(self, planes: slice, blurred: Array) -> Array:
        counts, used = self._counts[planes], self._used(planes)
        model = blurred[:, : counts.shape[1], : counts.shape[2]] + self._background[planes]
        np.maximum(model, _TINY, out=model)
        if self._solver.ceiling < np.inf:
            counts = np.where(counts >= self._solver.ceiling, np.maximum(counts, model), counts)
        held = np.flatnonzero(self._observed & ~used)
        # Anscombe's roots stand in for the deviance, and bear a wild voxel better.
        misfit = np.sqrt(counts.ravel()[held] + 0.375) - np.sqrt(model.ravel()[held] + 0.125)
        self._deviances[planes.start] = 4 * np.square(misfit, dtype=np.float64).sum(), len(held)
        return np.asarray((counts / model - 1) * used)

    def _find_pull(self, scene: Array) -> None:
        if self._pull is not None:
            each_slab(lambda planes: self._flatten(scene, planes), len(scene), scene[0].size, 3)

    def _adjust(self, planes: slice, step: Array) -> None:
        step *= self._inverse_cover[planes]
        if self._pull is not None:
            step += self._pull[planes]

    def advance(self, run: RichardsonLucy) -> float:
        """Take a step, and return the mean deviance of the held-out voxels before it."""
        run.advance(self._find_pull, self._adjust)
        total, count = np.sum([self._deviances[key] for key in sorted(self._deviances)], axis=0)
        return float(total / max(count, 1))
