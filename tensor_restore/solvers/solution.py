"""What a solver returns, and why it stopped."""

from dataclasses import dataclass
from enum import StrEnum

from tensor_restore.arrays import Array


class StopReason(StrEnum):
    """Why a run ended. `message` says it in words, with what to try if the rule was not met."""

    CONVERGED = "converged"
    DISCREPANCY = "discrepancy"
    NOTHING_LEFT = "nothing_left_to_fit"
    CLOSED_FORM = "closed_form"
    ALREADY_SHARP = "already_sharp"
    NO_PSF_FITS = "no_psf_fits"
    FIXED_STEPS = "fixed_steps"
    FUSED = "fused"
    BREAKDOWN = "breakdown"
    NOISE_EXCEEDS_DATA = "noise_exceeds_data"
    MAX_ITERATIONS = "max_iterations"
    MAX_RESTARTS = "max_restarts"

    @property
    def met(self) -> bool:
        """Whether the run met its stopping rule."""
        return self not in _UNMET

    @property
    def message(self) -> str:
        return (_MET | _UNMET)[self]


_MET = {
    StopReason.CONVERGED: "converged",
    StopReason.DISCREPANCY: "the residual is down to the noise",
    StopReason.NOTHING_LEFT: "GCV found nothing left to fit",
    StopReason.CLOSED_FORM: "solved directly",
    StopReason.ALREADY_SHARP: "no blur to remove",
    StopReason.NO_PSF_FITS: "the picture looks blurred, but no PSF fits it",
    StopReason.FUSED: "frames were restored from their neighbours, with no PSF",
    StopReason.FIXED_STEPS: "took its set number of steps",
}
_UNMET = {
    StopReason.BREAKDOWN: (
        "the Krylov space ran out before the rule was met; try a higher noise level or ggkb"
    ),
    StopReason.NOISE_EXCEEDS_DATA: (
        "the noise level is as large as the data, so the result is zero; try a lower one"
    ),
    StopReason.MAX_ITERATIONS: (
        "stopped at the iteration limit before the rule was met; "
        "try a higher --max-iterations, --tol or --noise-level"
    ),
    StopReason.MAX_RESTARTS: (
        "stopped at the restart limit before the rule was met; "
        "try a higher --max-restarts or --restart, or --method ggkb"
    ),
}


@dataclass(frozen=True)
class Step:
    """The state after `iteration` steps.

    `residual` is ‖A∗X − C‖ / ‖C‖. `gauss` and `gauss_radau` bound the same ratio for the exact
    Tikhonov solution with this μ (GGKB with the discrepancy principle only).
    """

    iteration: int
    mu: float
    residual: float
    gauss: float | None = None
    gauss_radau: float | None = None


@dataclass(frozen=True)
class Curve:
    """The function that a rule minimised to choose μ.

    For the L-curve, `norms` has (‖A∗X − C‖, ‖L∗X‖) at each μ.
    """

    name: str
    mu: tuple[float, ...]
    value: tuple[float, ...]
    chosen: float
    norms: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """X, and the μ of min ‖A∗X − C‖² + μ‖X‖² that gave it (for GMRES, in the last cycle used)."""

    x: Array
    mu: float
    iterations: int
    stop_reason: StopReason
    history: tuple[Step, ...] = ()
    curve: Curve | None = None
