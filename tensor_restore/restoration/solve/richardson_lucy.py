"""The one Richardson–Lucy: X ← X·(1 + Aᵀ(C/(A∗X) − 1)), with momentum, and X never negative."""

from collections.abc import Callable

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier.slabs import PlaneConvolution, SlabConvolution, each_slab

_MOST_MOMENTUM = 0.95
# Momentum takes no value below this share of what it was.
_FASTEST_FALL = 0.3
# No step multiplies a value by less than this, since 0 would stay 0.
_LEAST_FACTOR = 0.01


class RichardsonLucy:
    """On a (Z, H, W) torus, a slab at a time: no step makes an array of the whole size.

    `misfit` takes planes of the data and their blurred scene to C/(A∗X) − 1, or 0 where there is
    no data. The first `depth` planes hold data. The scene stays above `floor`.
    """

    def __init__(
        self,
        blur: SlabConvolution | PlaneConvolution,
        start: Array,
        misfit: Callable[[slice, Array], Array],
        depth: int,
        floor: float,
    ) -> None:
        self._blur, self._misfit, self._depth, self._floor = blur, misfit, depth, floor
        self.scene, self._earlier, self._steps = start, start.copy(), 0

    def advance(
        self,
        prepare: Callable[[Array], None] | None = None,
        adjust: Callable[[slice, Array], None] | None = None,
    ) -> None:
        """`prepare` sees the scene that the step starts from, and `adjust` may change its size."""
        blur, scene, ahead = self._blur, self.scene, self._earlier
        momentum = min(max((self._steps - 1) / (self._steps + 2), 0), _MOST_MOMENTUM)

        def look_ahead(planes: slice) -> None:
            step = np.subtract(scene[planes], ahead[planes], out=ahead[planes])
            step *= momentum
            step += scene[planes]
            blur.load(planes, np.maximum(step, _FASTEST_FALL * scene[planes], out=step))

        def compare(planes: slice) -> None:
            blur.load(planes, self._misfit(planes, blur.unload(planes)))

        def correct(planes: slice) -> None:
            factor = blur.unload(planes)
            if adjust:
                adjust(planes, factor)
            factor += 1
            ahead[planes] *= np.maximum(factor, _LEAST_FACTOR, out=factor)
            np.maximum(ahead[planes], self._floor, out=ahead[planes])

        each_slab(look_ahead, len(scene), scene[0].size)
        if prepare:
            prepare(ahead)
        blur.convolve()
        each_slab(compare, self._depth, scene[0].size)
        blur.load(slice(self._depth, None), None)
        blur.convolve(adjoint=True)
        each_slab(correct, len(scene), scene[0].size)
        self.scene, self._earlier, self._steps = ahead, scene, self._steps + 1
