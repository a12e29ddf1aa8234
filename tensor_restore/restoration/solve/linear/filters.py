"""Solves min ‖A∗X − C‖² + μ‖L∗X‖² for one plane and a given μ, as cheaply as A allows."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array, Shape, inner, squared_magnitude
from tensor_restore.operators.bases import CosineBasis, FourierBasis, fast_basis
from tensor_restore.operators.blur import BlurOperator
from tensor_restore.operators.gradient import GradientOperator, roughness
from tensor_restore.operators.kernels import response
from tensor_restore.restoration.solve.linear.open_boundary import OpenBoundary, torus_shape
from tensor_restore.settings.choices import Penalty
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.linear.cg import Convergence, conjugate_gradients

# Relative to the misfit, which is about the noise: smaller errors do not show.
_TOL = 0.03
_NEGLIGIBLE_GAIN = 2e-3  # Where the data is only noise, this much of it is far below a level.


class PlaneFilter(Protocol):
    def restore(self, plane: Array, dtype: DTypeLike) -> tuple[Array, Convergence]:
        """A new array, worked out in `dtype`, from a plane of any type."""


def _damping(penalty: Penalty, mu: float, down: Array, across: Array, single: bool) -> Array:
    """μ times the eigenvalues of LᵀL; never 0, so that a zero of the blur divides nothing."""
    dtype = np.float32 if single else np.float64
    if penalty == "identity":
        return np.full((len(down), len(across)), mu + 1e-26, dtype)
    damping = roughness(down, across, single)
    damping *= mu
    damping += 1e-26
    return damping


class DiagonalFilter:
    """The closed form, H̄/(|H|² + μ|L|²), in a basis that makes both diagonal."""

    def __init__(self, basis: CosineBasis | FourierBasis, penalty: Penalty, mu: float) -> None:
        self.basis = basis
        single = basis.values.real.dtype == np.float32
        below = _damping(penalty, mu, *basis.frequencies, single)
        below += squared_magnitude(basis.values)
        self._gain = gain = basis.values.conj() / below
        if single and isinstance(basis, FourierBasis):
            # A smooth blur leaves nothing of the finest columns, so they need no second transform.
            passed = np.flatnonzero(abs(gain).max(axis=0) > _NEGLIGIBLE_GAIN)
            self._gain = np.ascontiguousarray(gain[:, : int(passed.max(initial=0)) + 1])

    def restore(self, plane: Array, dtype: DTypeLike) -> tuple[Array, Convergence]:
        if isinstance(self.basis, FourierBasis):
            return self.basis.filtered(plane.astype(dtype, copy=False), self._gain), Convergence()
        coefficients = self.basis.analyse(plane.astype(dtype, copy=False))
        coefficients *= self._gain
        return self.basis.synthesise(coefficients), Convergence()


class OpenFilter:
    """The open boundary: predict the margin, then filter on the torus of `basis`."""

    def __init__(
        self, kernel: Array, frame: Shape, basis: FourierBasis, settings: Settings, mu: float
    ) -> None:
        def misfit(down: Array, across: Array) -> Array:
            # The floor keeps the margin's systems solvable however small μ is.
            damping = _damping(settings.chosen_penalty, max(mu, 1e-9), down, across, False)
            transfer = squared_magnitude(response(kernel, down, across))
            return np.asarray(damping / (transfer + damping))

        self.basis = basis
        self._filter = DiagonalFilter(basis, settings.chosen_penalty, mu)
        thorough = settings.tol is not None or settings.chosen_penalty == "identity"
        self._boundary = OpenBoundary(kernel, frame, misfit, thorough)
        self._tol = _TOL if settings.tol is None else settings.tol
        self._max_steps = settings.max_iterations or 100

    def scene(self, plane: Array, dtype: DTypeLike) -> tuple[Array, Convergence]:
        """X on the whole torus, with the frame in its top-left corner."""
        torus = np.empty(self._boundary.shape, dtype)
        torus[: plane.shape[0], : plane.shape[1]] = plane
        run = self._boundary.fill(torus, self._tol, self._max_steps)
        return self._filter.restore(torus, dtype)[0], run

    def restore(self, plane: Array, dtype: DTypeLike) -> tuple[Array, Convergence]:
        scene, run = self.scene(plane, dtype)
        return scene[: plane.shape[0], : plane.shape[1]], run


class IterativeFilter:
    """Any other boundary: preconditioned CG on the normal equations, from the open solution."""

    def __init__(
        self, kernel: Array, frame: Shape, start: OpenFilter, settings: Settings, mu: float
    ) -> None:
        self._start, self._mu = start, mu
        self._blur = BlurOperator(kernel, frame, settings.chosen_boundary)
        self._gradient = GradientOperator(frame) if settings.chosen_penalty == "gradient" else None
        damping = _damping(settings.chosen_penalty, mu, *start.basis.frequencies, False)
        self._inverse = 1 / (squared_magnitude(start.basis.values) + damping + 1e-3)
        self._tol = _TOL if settings.tol is None else settings.tol
        self._max_steps = settings.max_iterations or 300

    def _penalise(self, x: Array) -> Array:
        return self._mu * (self._gradient.adjoint(self._gradient.apply(x)) if self._gradient else x)

    def _precondition(self, residual: Array) -> Array:
        basis, (height, width) = self._start.basis, residual.shape
        torus = np.zeros(basis.shape)
        torus[:height, :width] = residual
        return np.array(basis.synthesise(basis.analyse(torus) * self._inverse)[:height, :width])

    def restore(self, plane: Array, dtype: DTypeLike) -> tuple[Array, Convergence]:
        x = self._start.restore(plane, dtype)[0].astype(np.float64)
        misfit = plane - self._blur.apply(x)
        # The median ignores the border, where the start is still far off.
        size = max(
            1.5 * float(np.median(abs(misfit))) * misfit.size**0.5, 1e-6 * inner(x, x) ** 0.5
        )
        run = conjugate_gradients(
            lambda v: self._blur.adjoint(self._blur.apply(v)) + self._penalise(v),
            self._precondition,
            x,
            self._blur.adjoint(misfit) - self._penalise(x),
            reference=size,
            tol=self._tol,
            max_steps=self._max_steps,
        )
        return x, run


def filter_family(
    kernel: Array, frame: Shape, settings: Settings, single: bool
) -> tuple[str, Callable[[float], PlaneFilter]]:
    """The engine's name, and a maker of filters that share everything but μ."""
    boundary = settings.chosen_boundary
    if basis := fast_basis(kernel, frame, boundary, single):
        return "diagonal", lambda mu: DiagonalFilter(basis, settings.chosen_penalty, mu)
    torus = FourierBasis(kernel, torus_shape(kernel, frame), single)
    if boundary == "open":
        return "diagonal", lambda mu: OpenFilter(kernel, frame, torus, settings, mu)
    return "matrix-free", lambda mu: IterativeFilter(
        kernel, frame, OpenFilter(kernel, frame, torus, settings, mu), settings, mu
    )
