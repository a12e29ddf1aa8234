"""Any blur, given by its value at each pixel."""

import hashlib
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import Array
from tensor_restore.operators.kernels import normalised, rescaled, subsampled, trimmed
from tensor_restore.settings.psf import Psf

_MOST_LISTED = 1 << 14  # The values of a larger stack stay in its file.


class Sampled(Psf):
    """`values` is centred at index size // 2."""

    kind = "array"

    def __init__(self, values: ArrayLike, file: str | None = None) -> None:
        self.values, self._file = np.array(values, np.float64), file

    @property
    def path(self) -> str | None:
        return self._file

    @property
    def is_volume(self) -> bool:
        return self.values.ndim == 3

    def kernel(self) -> Array:
        return normalised(self.values)

    def scaled(self, factor: float) -> Psf:
        if self.is_volume:
            return super().scaled(factor)
        kernel, step = trimmed(self.kernel()), round(1 / factor)
        return Sampled(subsampled(kernel, (step, step)) if step > 1 else rescaled(kernel, factor))

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"kind": self.kind, "file": self._file}
        if not (self.is_volume and self._file and self.values.size > _MOST_LISTED):
            return fields | {"values": self.values.tolist()}
        digest = hashlib.sha256(self.values.astype("<f4").tobytes()).hexdigest()
        return fields | {"shape": list(self.values.shape), "sha256": digest}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(fields["values"], fields.get("file"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sampled) and np.array_equal(self.values, other.values)

    def as_found(self) -> str:
        covered = (np.flatnonzero(self.values.any(axis=axis)) for axis in (0, 1))
        across = max(int(np.ptp(lines)) + 1 for lines in covered)
        return f"found camera shake, along a path about {across} pixels across"

    def __str__(self) -> str:
        return "x".join(map(str, self.values.shape)) + " PSF"
