"""The open boundary: predict the blurred scene past the frame, so that a filter can do the rest.

Lay the frame on a torus, with a gap between opposite edges. Were the data Y known everywhere,
min ‖A∗X − Y‖² + μ‖L∗X‖² would be ⟨Y, W∗Y⟩, where W = μL²/(|H|² + μL²) is diagonal in the FFT.
Minimising that over the gap as well solves the problem in which the gap was never observed.

The gap is a band of rows and a band of columns. One band alone separates into a small Toeplitz
system for each frequency along it. Conjugate gradients settle the corner where they cross.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape, inner
from tensor_restore.cores import thread_count
from tensor_restore.operators.kernels import is_symmetric, response, spread
from tensor_restore.solvers.linear.cg import Convergence, conjugate_gradients
from tensor_restore.solvers.linear.toeplitz import ToeplitzSolver

Misfit = Callable[[Array, Array], Array]
"""W on a grid of frequencies (down, across), in cycles a pixel."""

# Room for the scene to change between one edge's neighbourhood and the opposite one's.
_SLACK = 8
# Strips along the edges are this many times as deep as the PSF.
_SMOOTH_DEPTH = 4
# If its filter rings, they are this many times as deep.
_RINGING_DEPTH = 16
# They are at least this many pixels deep.
_LEAST_DEPTH = 32
# On a large plane, such as a video's colour, whose filter lifts nothing more than this.
_SLIGHT_LIFT = 2.4
_LARGE_PLANE = 200_000
_WELL_CONDITIONED = 1e-5  # The least of W, past its zero, at which single precision will do.
_HALF_BAND = np.linspace(0, 0.5, 257)


def torus_shape(kernel: Array, frame: Shape) -> Shape:
    """A size that suits the FFT, with a gap that the blur does not bridge."""
    return tuple(
        fft.next_fast_len(size + extent + _SLACK, real=True)
        for size, extent in zip(frame, spread(kernel), strict=True)
    )


def _ramp(length: int) -> Array:
    """A column that rises smoothly from 0 to 1."""
    return np.asarray(np.sin(np.pi / 2 * (np.arange(length) + 0.5) / length)[:, None] ** 2)


def _bridge(torus: Array, known: int) -> None:
    """Fill the rows from `known` on with the mirror images of both edges, cross-faded."""
    gap = len(torus) - known
    inwards = np.arange(gap) % (2 * known)
    inwards = np.minimum(inwards, 2 * known - 1 - inwards)
    fade = _ramp(gap).astype(torus.dtype)
    torus[known:] = (1 - fade) * torus[known - 1 - inwards] + fade * torus[inwards[::-1]]


def _fold(torus: Array, known: int, kept: int) -> Array:
    """A copy with only `kept` of the `known` rows: the first ones fade into the last ones.

    A slow fade nearly commutes with the blur, so the gap is predicted as for the whole frame.
    """
    folded = np.array(torus[known - kept :], order="C")
    if kept < known:
        start, stop = kept // 4, kept - kept // 4
        folded[:start] = torus[:start]
        fade = _ramp(stop - start).astype(torus.dtype)
        folded[start:stop] = (1 - fade) * torus[start:stop] + fade * folded[start:stop]
    return folded


class _Band:
    """The last `gap` rows of a torus of `shape`, given all the others."""

    def __init__(self, misfit: Misfit, shape: Shape, gap: int, rough: bool = False) -> None:
        self._width, self._gap = shape[1], gap
        weights = misfit(np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1])).T
        # Where the blur leaves nothing, W is the identity and there is nothing to solve.
        passed = np.flatnonzero(weights.min(axis=1) < 0.999)
        self._active = int(passed[-1]) + 1 if len(passed) else 1
        self._weights = np.ascontiguousarray(weights[: self._active])
        lags = fft.ifft(self._weights)[:, :gap]
        lags[:, 0] *= 1 + 1e-9  # Keeps the systems definite under rounding.
        single = rough and self._weights[:, 1].min() > _WELL_CONDITIONED
        self._solver = ToeplitzSolver(lags, single)
        self._weights = self._weights.astype(np.float32) if single else self._weights

    def solve(self, band: Array) -> Array:
        """Apply the inverse of W's block on the band."""
        spectrum = fft.rfft(band)
        spectrum[:, : self._active] = self._solver.solve(spectrum[:, : self._active].T).T
        return np.asarray(fft.irfft(spectrum, self._width))

    def predict(self, torus: Array) -> Array:
        """The band that minimises ⟨Y, W∗Y⟩."""
        lines = fft.rfft(torus)[:, : self._active].T
        pull = fft.fft(lines)
        pull *= self._weights
        step = self._solver.solve(fft.ifft(pull, overwrite_x=True)[:, -self._gap :])
        return np.asarray(fft.irfft((lines[:, -self._gap :] - step).T, self._width))


def _transposed(misfit: Misfit) -> Misfit:
    return lambda down, across: misfit(across, down).T


class _Cross:
    """Both bands of a torus together, by conjugate gradients that each band preconditions."""

    def __init__(self, misfit: Misfit, shape: Shape, known: Shape) -> None:
        self._known = known
        self._weights = misfit(np.fft.fftfreq(shape[0]), np.fft.rfftfreq(shape[1]))
        self._rows = _Band(misfit, shape, shape[0] - known[0])
        self._columns = _Band(_transposed(misfit), shape[::-1], shape[1] - known[1])

    def fill(self, torus: Array, tol: float, max_steps: int) -> Convergence:
        exact = torus.astype(np.float64)
        pull = self._weigh(exact)
        # A band's share of the misfit, so that `tol` means the same at every size.
        share = 1 - self._known[0] * self._known[1] / torus.size
        reference = (share * max(inner(exact, pull), 0.0) + 1e-14 * inner(exact, exact)) ** 0.5
        run = conjugate_gradients(
            lambda gap: self._gap_only(self._weigh(gap)),
            self._precondition,
            exact,
            -self._gap_only(pull),
            reference=reference,
            tol=tol,
            max_steps=max_steps,
        )
        torus[:] = exact
        return run

    def _weigh(self, torus: Array) -> Array:
        spectrum = fft.rfft2(torus, workers=thread_count())
        spectrum *= self._weights
        return np.asarray(fft.irfft2(spectrum, torus.shape, workers=thread_count()))

    def _gap_only(self, torus: Array) -> Array:
        torus[: self._known[0], : self._known[1]] = 0
        return torus

    def _precondition(self, residual: Array) -> Array:
        height, width = self._known
        step = np.zeros_like(residual)
        step[height:] = self._rows.solve(residual[height:])
        step[:, width:] += self._columns.solve(residual[:, width:].T).T
        return step


class OpenBoundary:
    """Fills the gap of a torus whose top-left corner holds a frame of shape `frame`.

    Only strips along the edges are read, so the cost follows the perimeter, not the area.
    Unless `thorough`, a smooth blur gets shallow strips and no iteration on the corner.
    """

    def __init__(self, kernel: Array, frame: Shape, misfit: Misfit, thorough: bool) -> None:
        self.shape = torus_shape(kernel, frame)
        self._frame = frame
        # A response with zeros carries a border's error far in, and needs deeper strips.
        rings = not is_symmetric(kernel) or response(kernel, _HALF_BAND, _HALF_BAND).min() < -1e-3
        rings = rings or thorough
        # A filter that lifts no frequency much cannot ring from a mirrored edge either.
        passed = 1 - misfit(_HALF_BAND[::8], _HALF_BAND[::8])
        lift = passed / np.maximum(abs(response(kernel, _HALF_BAND[::8], _HALF_BAND[::8])), 1e-9)
        self._mirror_will_do = (
            not rings and lift.max() < _SLIGHT_LIFT and math.prod(frame) > _LARGE_PLANE
        )
        if self._mirror_will_do:
            return
        gaps = [whole - known for whole, known in zip(self.shape, frame, strict=True)]
        depths = [
            max((_RINGING_DEPTH if rings else _SMOOTH_DEPTH) * extent, _LEAST_DEPTH)
            for extent in spread(kernel)
        ]
        self._kept = tuple(
            min(known, fft.next_fast_len(depth + gap, real=True) - gap)
            for known, depth, gap in zip(frame, depths, gaps, strict=True)
        )
        short = tuple(kept + gap for kept, gap in zip(self._kept, gaps, strict=True))
        self._rows = _Band(misfit, (short[0], self.shape[1]), gaps[0], not rings)
        self._columns = _Band(_transposed(misfit), (short[1], self.shape[0]), gaps[1], not rings)
        self._cross = _Cross(misfit, short, self._kept) if rings else None

    def fill(self, torus: Array, tol: float, max_steps: int) -> Convergence:
        height, width = self._frame
        _bridge(torus[:height].T, width)
        _bridge(torus, height)
        if self._mirror_will_do:
            return Convergence()
        kept_rows, kept_columns = self._kept
        strip = _fold(torus, height, kept_rows)
        run = Convergence()
        if self._cross:
            corners = _fold(strip.T, width, kept_columns).T
            run = self._cross.fill(corners, tol, max_steps)
            strip[:, width:] = corners[:, kept_columns:]
        torus[height:] = self._rows.predict(strip)
        torus[:, width:] = self._columns.predict(_fold(torus.T, width, kept_columns)).T
        return run
