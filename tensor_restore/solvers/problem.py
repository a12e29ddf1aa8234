"""A regularised tensor equation, as the solvers take it."""

from dataclasses import dataclass

import numpy as np

from tensor_restore.arrays import Array, Shape, norm
from tensor_restore.operators.base import Operator
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.solution import Solution, StopReason


@dataclass(frozen=True, eq=False)
class Problem:
    """min ‖A∗X − C‖² + μ‖L∗X‖², with L = `penalty` or the identity.

    `noise` is ε = ‖E‖, for the rules that need it. `probe` is for GGKB with GCV: random signs
    of unit variance, as from `trace_probe`, in the same basis as C.
    """

    operator: Operator
    c: Array
    penalty: Operator | None = None
    noise: float = 0.0
    probe: Array | None = None

    def zero(self, reason: StopReason) -> Solution:
        shape = self.operator.input_shape + self.c.shape[len(self.operator.output_shape) :]
        return Solution(np.zeros(shape, self.c.dtype), 0.0, 0, reason)

    def trivial_solution(self, settings: Settings) -> Solution | None:
        """X = 0, where that is already the answer."""
        total = norm(self.c)
        if total == 0:
            return self.zero(StopReason.CONVERGED)
        if settings.chosen_param == "discrepancy" and settings.eta * self.noise >= total:
            return self.zero(StopReason.NOISE_EXCEEDS_DATA)
        return None


def trace_probe(shape: Shape) -> Array:
    """Z with ⟨Z, M∗Z⟩ ≈ trace(M): seeded signs, repeated in a last mode if `shape` is small."""
    repeats = min(256, -(-(1 << 14) // int(np.prod(shape))))
    signs = np.random.default_rng(0).integers(0, 2, (*shape, repeats), dtype=np.int8) * 2 - 1
    return np.asarray(signs / np.sqrt(repeats))


def noise_norm(noise_level: float, data_norm: float) -> float:
    """ε = ‖E‖ from ν = ‖E‖/‖C − E‖ and ‖C‖, for noise that is orthogonal to the signal."""
    return float(noise_level * data_norm / np.hypot(1, noise_level))
