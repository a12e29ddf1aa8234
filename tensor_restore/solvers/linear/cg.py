"""Preconditioned conjugate gradients for a symmetric positive definite map."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tensor_restore.arrays import Array, inner


@dataclass
class Convergence:
    """The preconditioned residual norm after each step, relative to the reference."""

    residuals: list[float] = field(default_factory=list)
    converged: bool = True


def conjugate_gradients(
    apply: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    x: Array,
    residual: Array,
    *,
    reference: float,
    tol: float,
    max_steps: int,
) -> Convergence:
    """Improve `x` in place, from `residual` = b − M·x, until √⟨r, P·r⟩ ≤ tol·reference.

    With P ≈ M⁻¹ that quantity estimates the error in M's energy norm.
    """
    run = Convergence()
    direction = precondition(residual)
    energy = inner(residual, direction)
    while energy > (tol * reference) ** 2:
        if len(run.residuals) == max_steps:
            run.converged = False
            break
        image = apply(direction)
        curvature = inner(direction, image)
        if curvature <= 0:  # Rounding has the last word.
            break
        x += (energy / curvature) * direction
        residual = residual - (energy / curvature) * image
        smoothed = precondition(residual)
        energy, previous = inner(residual, smoothed), energy
        direction = smoothed + (energy / previous) * direction
        run.residuals.append(max(energy, 0.0) ** 0.5 / (reference or 1.0))
    return run
