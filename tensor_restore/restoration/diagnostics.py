"""What a restoration chose, and how it went."""

from dataclasses import dataclass, field

from tensor_restore.settings.psf import Psf
from tensor_restore.solvers.solution import Curve, Step, StopReason


@dataclass
class Diagnostics:
    """Whole once the last frame is out."""

    psf: Psf | None = None
    psf_estimated: bool = False
    evidence: dict[str, float] = field(default_factory=dict)
    light: str = "stored"
    unobserved_share: float = 0.0
    engine: str = "diagonal"
    mu_per_channel: tuple[float, ...] = (0.0,)
    noise_level: float | None = None
    iterations: int = 0
    stop_reason: StopReason = StopReason.CLOSED_FORM
    history: tuple[Step, ...] = ()
    curve: Curve | None = None
    frames_per_group: int | None = None
    notes: list[str] = field(default_factory=list)
