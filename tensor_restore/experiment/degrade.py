"""Makes test data: C = A∗X + E, with ‖E‖ = ν‖A∗X‖ exactly over the whole clip; or photon counts."""

from collections.abc import Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Components, inner
from tensor_restore.cores import blas_threads, threaded_map
from tensor_restore.errors import InputError
from tensor_restore.operators.field import FieldOperator
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.solve.tensors.model import TensorBlur
from tensor_restore.restoration.values.sequence import FrameSequence, Store
from tensor_restore.settings.degradation import Degradation

_MOST_PHOTONS = 1e15


class Degrader:
    """Creating one reads the clip once if there is noise to scale; `run` reads it again."""

    def __init__(self, sequence: FrameSequence, settings: Degradation) -> None:
        self._settings = settings
        self._blur = blur = TensorBlur.of(sequence, settings.psf, settings.channel_mix)
        self._threads = sequence.frames_at_once((1 << 30) // blur.depth)
        self._operator = blur.operator(
            (blur.depth, *sequence.sample[0][0].shape), settings.boundary
        )
        self._field = None
        if isinstance(settings.psf, PsfGrid):
            shape = sequence.sample[0][0].shape[:2]
            self._field = FieldOperator(settings.psf.kernels, shape, settings.boundary)
        self._amplitude = self._signal = self._error = 0.0
        self.gain = (settings.gain or 1.0) if settings.noise == "poisson" else None
        if settings.noise_level:
            with blas_threads(1):
                tensors = enumerate(blur.tensors(sequence.frames()))
                signal, noise, total = sum(
                    threaded_map(self._energies, tensors, self._threads), np.zeros(3)
                )
            self._amplitude = settings.noise_level * float(np.sqrt(signal / noise))
            if self.gain and total > 0:  # The variance of a count is its mean.
                self.gain = settings.noise_level**2 * float(signal / total)
        elif self.gain and not settings.gain and sequence.white == 1:
            raise InputError(
                "its values end at 1, so they are no counts; give --gain or --noise-level"
            )

    @property
    def noise_level(self) -> float:
        """ν of the frames that `run` has stored, rounding and clipping included."""
        return float((self._error / self._signal) ** 0.5) if self._signal else 0.0

    def _clean(self, tensor: Array) -> Array:
        if self._field:
            blurred = self._field.apply(np.asarray(tensor[0], np.float64))[None]
            return blurred if self._blur.mix is None else blurred @ self._blur.mix.T
        return self._operator.apply(np.asarray(tensor, np.float64))

    def _random(self, index: int) -> np.random.Generator:
        return np.random.default_rng([self._settings.seed, index])

    def _energies(self, item: tuple[int, Array]) -> Array:
        clean = self._clean(item[1])
        noise = self._random(item[0]).standard_normal(clean.shape)
        return np.array([inner(clean, clean), inner(noise, noise), clean.clip(0).sum()])

    def _noisy(self, index: int, clean: Array) -> Array:
        if self.gain:
            photons = np.clip(clean / self.gain, 0, _MOST_PHOTONS)
            return np.asarray(self.gain * self._random(index).poisson(photons), np.float64)
        noise = self._random(index).standard_normal(clean.shape) if self._amplitude else 0.0
        return np.asarray(clean + self._amplitude * noise)

    def run(self, frames: Iterable[Components], store: Store, scale: float) -> Iterator[Components]:
        """`scale` is the factor by which `store` changes the units."""
        offset = self._settings.offset or 0.0

        def degrade(item: tuple[int, Array]) -> tuple[Array, float, float]:
            clean = self._clean(item[1])
            stored = store(self._noisy(item[0], clean) + offset)
            return stored, *_signal_and_error(clean + offset, stored, scale)

        with blas_threads(1):
            tensors = enumerate(self._blur.tensors(frames))
            for stored, signal, error in threaded_map(degrade, tensors, self._threads):
                self._signal += signal
                self._error += error
                yield from ((plane,) for plane in stored)

    def remeasure(self, original: Components, stored: Components, scale: float) -> None:
        """Take the noise from a picture as it was read back from a lossy file."""
        if self._blur.depth == 1:
            clean = self._clean(original[0][None])
            self._signal, self._error = _signal_and_error(clean, stored[0][None], scale)


def _signal_and_error(clean: Array, stored: Array, scale: float) -> tuple[float, float]:
    error = np.divide(stored, scale, dtype=np.float64) - clean
    return inner(clean, clean), inner(error, error)
