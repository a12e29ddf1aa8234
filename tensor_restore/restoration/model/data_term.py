"""½‖A∗X − C‖² on a torus, where the pixels that were not seen are unknowns too."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import packed, torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.restoration.model.colour import opponent, rgb


@dataclass(frozen=True)
class Pull:
    """½ρ‖X − Z‖², or `on_slopes` ½ρ‖∇X − Z‖². `coupling` is ρ, for each plane or for all."""

    target: Array
    coupling: float | tuple[float, ...]
    on_slopes: bool


class DataTerm:
    """Planes are (C, H, W) in float32; three of them are opponent channels.

    `data` fills the torus with a guess, and `seen` lies in its top-left corner. `doubt`, for all
    channels or for R, G and B, runs from 0 for data to 1 for a pixel that says nothing. While
    `imputing`, each `prox` improves the guess.
    """

    def __init__(
        self, blur: TorusBlur, data: Array, seen: Array, doubt: Array | None = None
    ) -> None:
        self.blur, self.data, self.seen, self.doubt = blur, data, seen, doubt
        self.imputing = True
        self._pulled: list[Array] = []
        self._inverses: dict[tuple[float, float], Array] = {}
        self._earlier, self._steps = data, 0

    def of_plane(self, index: int) -> "DataTerm":
        doubt = self.doubt
        doubt = doubt.mean(axis=0) if doubt is not None and doubt.ndim == 3 else doubt
        return DataTerm(self.blur, self.data[index, None], self.seen[index, None], doubt)

    def prox(self, pulls: Sequence[Pull]) -> Array:
        """The X that minimises this term and the `pulls` together."""
        transfer = self.blur.transfer
        self._pulled = self._pulled or [
            packed.times(packed.forward(plane), transfer, conjugate=True) for plane in self.data
        ]
        spectra, inverses = [], {}
        for index, pulled in enumerate(self._pulled):
            total, couplings = None, [0.0, 0.0]
            for pull in pulls:
                own = pull.coupling[index] if isinstance(pull.coupling, tuple) else pull.coupling
                target = pull.target[..., index, :, :]
                target = torus.gradient_adjoint(target) if pull.on_slopes else target
                total = own * target if total is None else total + own * target
                couplings[pull.on_slopes] += own
            assert total is not None
            key = couplings[0], couplings[1]
            if key not in inverses:
                inverses[key] = (
                    self._inverses[key] if key in self._inverses else self._inverse(*key)
                )
            spectrum = packed.forward(total)
            spectrum += pulled
            spectrum *= inverses[key]
            spectra.append(spectrum)
        self._inverses = inverses
        if self.imputing:
            self._impute(packed.backward_each([packed.times(s, transfer) for s in spectra]))
        return packed.backward_each(spectra)

    def fits(self, plane: Array, couplings: list[float]) -> list[Array]:
        """For each ρ, the (H, W) X that minimises this term and ½ρ‖X − `plane`‖²."""
        self.guess(self.blur.apply(plane[None]))
        return [self.prox([Pull(plane[None], coupling, False)])[0] for coupling in couplings]

    def _inverse(self, on_values: float, on_slopes: float) -> Array:
        laplacian = packed.laplacian(self.blur.shape)
        below = cv2.addWeighted(self.blur.power, 1, laplacian, on_slopes, on_values)
        return np.asarray(np.reciprocal(below, out=below))

    def _impute(self, blurred: Array) -> None:
        """With Nesterov's momentum, since what was not seen settles slowly."""
        data = blurred - self._earlier
        data *= np.float32(self._steps / (self._steps + 3))
        data += blurred
        self._earlier, self._steps = blurred, self._steps + 1
        self.guess(data)

    def guess(self, blurred: Array) -> None:
        """Take `blurred`, which may be overwritten, wherever nothing was seen."""
        frame = blurred[:, : self.seen.shape[1], : self.seen.shape[2]]
        if self.doubt is None:
            frame[:] = self.seen
        else:
            frame[:] = self.seen + opponent(self.doubt * rgb(frame - self.seen))
        self.data, self._pulled = blurred, []
