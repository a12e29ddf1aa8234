"""`--refine`: half-quadratic splitting between the data and an edge-preserving denoiser."""

from collections.abc import Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Components
from tensor_restore.cores import alongside, threaded_map
from tensor_restore.operators.bases import FourierBasis
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.kernels import is_symmetric, subsampled
from tensor_restore.restoration.model.colour import from_planes, to_planes
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.priors.sparse_dct import falling
from tensor_restore.restoration.solve.linear.filters import OpenFilter
from tensor_restore.restoration.solve.linear.open_boundary import torus_shape
from tensor_restore.restoration.solve.splitting import split
from tensor_restore.restoration.spectrum.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.spectrum.weight import choose_weight
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.restoration.values.sequence import FrameSequence, Plan, Store
from tensor_restore.settings.solver import Settings

# This much of the first stage stays. It holds faint texture, and minds a wrong PSF less.
_KEPT = 0.12
# A PSF without symmetry was measured or found, and its error acts as this share of the contrast.
_MEASURED_PSF_ERROR = 0.005
_SINGLE_PRECISION = 1e-4  # Below this, rounding would be the noise.


class _Refiner:
    """For one component of every frame. It works in units of the component's largest value."""

    def __init__(
        self, sequence: FrameSequence, index: int, kernel: Array, settings: Settings
    ) -> None:
        spectrum = MeasuredSpectrum(sequence, index, kernel)
        frame = sequence.sample[0][index].shape[:2]
        powers = spectrum.powers(settings.noise_level)
        self._unit, self._contrast = spectrum.unit, spectrum.contrast / spectrum.channels**0.5
        measured = settings.noise_level is None and not is_symmetric(kernel)
        least = max(_MEASURED_PSF_ERROR * self._contrast if measured else 0, _SINGLE_PRECISION)
        self._noises = [max(one.error_variance**0.5, least) / settings.strength for one in powers]
        weights = [max(choose_weight(one, Settings())[0], 1e-6) for one in powers]
        basis = FourierBasis(kernel, torus_shape(kernel, frame), single=True)
        self._open_filters = [OpenFilter(kernel, frame, basis, Settings(), mu) for mu in weights]
        self._blur = TorusBlur(kernel, basis.shape)

    def refine(self, observed: Array, restored: Array) -> Array:
        if not self._noises:
            return restored
        planes = to_planes(restored / self._unit, np.float32)
        data = to_planes(np.divide(observed, self._unit, dtype=restored.dtype), np.float32)
        for channel, plane in enumerate(planes):
            plane[:] = self._plane(data[channel], plane, channel % len(self._noises))
        del data
        return np.multiply(from_planes(planes), self._unit, dtype=restored.dtype)

    def _plane(self, observed: Array, start: Array, channel: int) -> Array:
        frame, noise = np.s_[:, : len(start), : start.shape[1]], self._noises[channel]
        scene = self._open_filters[channel].scene(observed, np.float32)[0][None]
        data = DataTerm(self._blur, scene, observed[None])
        data.guess(self._blur.apply(scene))
        scene[frame] = start
        refined = split(data, scene, falling(noise, self._contrast))[frame][0]
        return np.asarray((1 - _KEPT) * refined + _KEPT * start)


class RefinedPlan:
    """Any first stage, then the refinement of each of its frames."""

    def __init__(
        self,
        first: Plan,
        sequence: FrameSequence,
        kernel: Array,
        settings: Settings,
        watch: Stopwatch,
    ) -> None:
        self._first, self._watch = first, watch
        self._threads = sequence.frames_at_once(settings.memory // 2)
        self._refiners = [
            _Refiner(sequence, index, subsampled(kernel, steps), settings)
            for index, steps in enumerate(sequence.steps)
        ]

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        @self._watch.running()
        def refine(pair: tuple[Components, Components]) -> Components:
            parts = zip(self._refiners, *pair, strict=True)
            return tuple(store(refiner.refine(seen, start)) for refiner, seen, start in parts)

        pairs = alongside(frames, lambda stream: self._first.run(stream, lambda values: values))
        return threaded_map(refine, pairs, self._threads)
