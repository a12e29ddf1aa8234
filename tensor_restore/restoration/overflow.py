"""Sharpening gathers light into peaks, which may not fit the integers that held the blur."""

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array, white_level
from tensor_restore.restoration.values.sequence import Store


class Overflow:
    """`scale` takes the values that are watched to those that are stored as `dtype`."""

    def __init__(self, dtype: DTypeLike, scale: float = 1.0) -> None:
        self._top = np.inf if np.dtype(dtype).kind == "f" else white_level(dtype)
        self._scale, self._peaks = scale, list[tuple[int, float]]()

    def fits(self, value: float) -> bool:
        return value * self._scale <= self._top + 0.5

    def watching(self, store: Store) -> Store:
        def watched(values: Array) -> Array:
            limit = (self._top + 0.5) / self._scale
            if self._top < np.inf and values.size and (peak := float(values.max())) > limit:
                self._peaks.append((int(np.count_nonzero(values > limit)), peak * self._scale))
            return store(values)

        return watched

    def warning(self) -> str | None:
        if not self._peaks:
            return None
        count, peak = sum(n for n, _ in self._peaks), max(peak for _, peak in self._peaks)
        top = f"{self._top:.0f}"
        return f"{count} values, up to {peak:.0f}, overflow the type and are clipped to {top}"
