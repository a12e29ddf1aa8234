"""`--refine`: half-quadratic splitting between the data and an edge-preserving denoiser."""

from collections.abc import Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Components, squared_magnitude
from tensor_restore.cores import alongside, threaded_map
from tensor_restore.operators.bases import FourierBasis
from tensor_restore.operators.kernels import is_symmetric, subsampled
from tensor_restore.restoration.colour import from_planes, to_planes
from tensor_restore.restoration.deconvolution.filters import OpenFilter
from tensor_restore.restoration.deconvolution.open_boundary import torus_shape
from tensor_restore.restoration.deconvolution.priors.shrinkage import denoise
from tensor_restore.restoration.estimation.measured_spectrum import MeasuredSpectrum
from tensor_restore.restoration.estimation.weight import choose_weight
from tensor_restore.restoration.sequence import FrameSequence, Plan, Store
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings

_STEPS = 8
_COUPLING, _STEP_LENGTH = 0.3, 0.9
# Block widths and their thresholds, taken in turn: small blocks suit edges, large ones texture.
_BLOCKS = (4, 3.0), (8, 2.0)
# This much of the first stage stays. It holds faint texture, and minds a wrong PSF less.
_KEPT = 0.12
# The denoiser's level falls from this share of the contrast to this many times the noise.
_FIRST_LEVEL, _LAST_LEVEL = 0.065, 1.5
# A PSF without symmetry was measured or found, and its error acts as this share of the contrast.
_MEASURED_PSF_ERROR = 0.005
_SINGLE_PRECISION = 1e-4  # Below this, rounding would be the noise.


class _Refiner:
    """For one component of every frame. It works in units of the component's largest value."""

    def __init__(
        self, sequence: FrameSequence, index: int, kernel: Array, settings: Settings
    ) -> None:
        spectrum, frame = (
            MeasuredSpectrum(sequence, index, kernel),
            sequence.sample[0][index].shape[:2],
        )
        powers = spectrum.powers(settings.noise_level)
        self._unit, self._contrast = spectrum.unit, spectrum.contrast / spectrum.channels**0.5
        measured = settings.noise_level is None and not is_symmetric(kernel)
        least = max(_MEASURED_PSF_ERROR * self._contrast if measured else 0, _SINGLE_PRECISION)
        self._noises = [max(one.error_variance**0.5, least) / settings.strength for one in powers]
        weights = [max(choose_weight(one, Settings())[0], 1e-6) for one in powers]
        self._basis = FourierBasis(kernel, torus_shape(kernel, frame), single=True)
        self._open_filters = [
            OpenFilter(kernel, frame, self._basis, Settings(), mu) for mu in weights
        ]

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
        """Alternate X = argmin ‖A∗X − C‖² + ρ‖X − Z‖² and Z = denoise(X), with ρ rising."""
        (height, width), basis, noise = observed.shape, self._basis, self._noises[channel]
        scene = self._open_filters[channel].scene(observed, np.float32)[0]
        scene[:height, :width] = start
        last = _LAST_LEVEL * noise
        levels = np.geomspace(max(_FIRST_LEVEL * self._contrast, last), last, _STEPS).tolist()
        transfer = squared_magnitude(basis.values)
        scene = _denoised(scene, levels[0], 0)
        for step, level in enumerate(levels[1:], 1):
            misfit = basis.synthesise(basis.analyse(scene) * basis.values)
            misfit[:height, :width] -= observed
            misfit[height:] = misfit[:, width:] = 0  # Nothing was observed past the frame.
            correction = basis.analyse(misfit)
            correction *= basis.values.conj()
            correction *= _STEP_LENGTH / (transfer + _COUPLING * (noise / level) ** 2)
            scene -= basis.synthesise(correction)
            scene = _denoised(scene, level, step)
        return np.asarray((1 - _KEPT) * scene[:height, :width] + _KEPT * start)


def _denoised(scene: Array, level: float, step: int) -> Array:
    phase, turn = divmod(step, len(_BLOCKS))
    block, threshold = _BLOCKS[turn]
    return denoise(scene, threshold * level, block, phase)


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
