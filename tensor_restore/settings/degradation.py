"""What `blur` does to a picture."""

from dataclasses import dataclass

from tensor_restore.errors import SettingError
from tensor_restore.settings.checks import Matrix, require_camera, require_range
from tensor_restore.settings.choices import Boundary, Noise
from tensor_restore.settings.psf import Psf


@dataclass(frozen=True)
class Degradation:
    """How to blur. `noise_level` is ν = ‖E‖/‖A∗X‖.

    With Poisson noise a photon adds `gain` to `offset`, in the input's units.
    """

    psf: Psf
    boundary: Boundary = "reflect"
    noise_level: float = 0.0
    seed: int = 0
    noise: Noise = "gaussian"
    gain: float | None = None
    offset: float | None = None
    channel_mix: Matrix | None = None

    def __post_init__(self) -> None:
        require_range("noise level", self.noise_level, 0, 10)
        require_camera(self.noise, self.gain, self.offset)
        if self.gain and self.noise_level:
            raise SettingError("the gain sets the level of Poisson noise: give one or the other")
        require_range("seed", self.seed, 0, whole=True)
