"""Makes test data: C = A∗X + E, with ‖E‖ = ν‖A∗X‖ exactly over the whole clip."""

from collections.abc import Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Components, inner
from tensor_restore.cores import blas_threads, threaded_map
from tensor_restore.operators.blur import BlurOperator
from tensor_restore.restoration.sequence import FrameSequence, Store
from tensor_restore.settings.degradation import Degradation


class Degrader:
    """Creating one reads the clip once if there is noise to scale; `run` reads it again."""

    def __init__(self, sequence: FrameSequence, settings: Degradation) -> None:
        self._seed = settings.seed
        self._threads = sequence.frames_at_once(1 << 30)
        self._blur = BlurOperator(
            settings.psf.kernel(), sequence.sample[0][0].shape[:2], settings.boundary
        )
        self._amplitude = self._signal = self._error = 0.0
        if settings.noise_level:
            with blas_threads(1):
                energies = threaded_map(self._energies, enumerate(sequence.frames()), self._threads)
                signal, noise = sum(energies, np.zeros(2))
            self._amplitude = settings.noise_level * float(np.sqrt(signal / noise))

    @property
    def noise_level(self) -> float:
        """ν of the frames that `run` has stored, rounding and clipping included."""
        return float((self._error / self._signal) ** 0.5) if self._signal else 0.0

    def _clean(self, components: Components) -> Array:
        return self._blur.apply(np.asarray(components[0], np.float64))

    def _noise(self, index: int, like: Array) -> Array:
        return np.random.default_rng([self._seed, index]).standard_normal(like.shape)

    def _energies(self, item: tuple[int, Components]) -> Array:
        clean = self._clean(item[1])
        noise = self._noise(item[0], clean)
        return np.array([inner(clean, clean), inner(noise, noise)])

    def run(self, frames: Iterable[Components], store: Store, scale: float) -> Iterator[Components]:
        """`scale` is the factor by which `store` changes the units."""

        def degrade(item: tuple[int, Components]) -> tuple[Array, float, float]:
            clean = self._clean(item[1])
            noise = self._amplitude * self._noise(item[0], clean) if self._amplitude else 0.0
            stored = store(clean + noise)
            return stored, *_signal_and_error(clean, stored, scale)

        with blas_threads(1):
            for stored, signal, error in threaded_map(degrade, enumerate(frames), self._threads):
                self._signal += signal
                self._error += error
                yield (stored,)

    def remeasure(self, original: Components, stored: Components, scale: float) -> None:
        """Take the noise from a picture as it was read back from a lossy file."""
        self._signal, self._error = _signal_and_error(self._clean(original), stored[0], scale)


def _signal_and_error(clean: Array, stored: Array, scale: float) -> tuple[float, float]:
    error = np.divide(stored, scale, dtype=np.float64) - clean
    return inner(clean, clean), inner(error, error)
