"""What `blur` does to a picture."""

from dataclasses import dataclass

from tensor_restore.settings.checks import require_range
from tensor_restore.settings.choices import Boundary
from tensor_restore.settings.psf import Psf


@dataclass(frozen=True)
class Degradation:
    """How to blur. `noise_level` is ν = ‖E‖/‖A∗X‖."""

    psf: Psf
    boundary: Boundary = "reflect"
    noise_level: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        require_range("noise level", self.noise_level, 0, 10)
        require_range("seed", self.seed, 0, whole=True)
