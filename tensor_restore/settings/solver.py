"""How to restore: the method, its weight, and when it stops."""

from dataclasses import dataclass

from tensor_restore.errors import SettingError
from tensor_restore.settings.checks import Matrix, require_camera, require_choice, require_range
from tensor_restore.settings.choices import (
    BOUNDARIES,
    EFFORTS,
    ENGINES,
    FINDS,
    LIGHTS,
    METHODS,
    NOISES,
    PENALTIES,
    RULES,
    Boundary,
    Effort,
    Engine,
    Find,
    Light,
    Method,
    Noise,
    Penalty,
    Rule,
)
from tensor_restore.settings.psf import Psf

DEFAULT_MEMORY = 1 << 30


def require_param(param: object) -> None:
    if not isinstance(param, str):
        require_range("param", param, 0)
    elif param not in RULES:
        raise SettingError(
            f"param must be gcv, wgcv, lcurve, discrepancy or a number, not {param!r}"
        )


@dataclass(frozen=True)
class Settings:
    """How to restore. None means "choose for me"; the properties give what was chosen."""

    psf: Psf | None = None
    method: Method = "auto"
    boundary: Boundary | None = None
    penalty: Penalty | None = None
    param: Rule | float | None = None
    noise_level: float | None = None
    strength: float = 1.0
    refine: bool = False
    eta: float = 1.1
    restart: int = 10
    max_restarts: int = 10
    max_iterations: int | None = None
    tol: float | None = None
    engine: Engine = "auto"
    memory: int = DEFAULT_MEMORY
    find: Find = "auto"
    light: Light = "auto"
    fuse: bool = True
    noise: Noise = "auto"
    gain: float | None = None
    offset: float | None = None
    non_negative: bool = False
    channel_mix: Matrix | None = None
    learned: bool = True
    force: bool = False
    effort: Effort = "normal"

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("boundary", self.chosen_boundary, BOUNDARIES)
        require_choice("penalty", self.chosen_penalty, PENALTIES)
        require_choice("engine", self.engine, ENGINES)
        require_choice("find", self.find, FINDS)
        require_choice("effort", self.effort, EFFORTS)
        require_choice("light", self.light, LIGHTS)
        if self.psf is not None and self.find != "auto":
            raise SettingError("find is for a blur that is not known: give it or a PSF, not both")
        if self.param is not None:
            require_param(self.param)
        if self.noise_level is not None:
            require_range("noise level", self.noise_level, 0, 10)
        require_range("strength", self.strength, 0.01, 100)
        require_range("eta", self.eta, 1)
        require_range("restart", self.restart, 1, 10_000, whole=True)
        require_range("max restarts", self.max_restarts, 1, whole=True)
        if self.max_iterations is not None:
            require_range("max iterations", self.max_iterations, 1, whole=True)
        if self.tol is not None:
            require_range("tol", self.tol, 0, 1)
        require_range("memory", self.memory, 1, whole=True)
        self._check_photons()
        if self.method == "auto" and self.param in ("wgcv", "lcurve"):
            raise SettingError(f"param {self.param} is for the methods gmres and ggkb")
        if self.method == "gmres" and self.boundary == "open":
            raise SettingError("GMRES needs a square operator: use ggkb or auto with boundary open")
        if self.method == "auto" and self.engine != "auto":
            raise SettingError("engine is for the methods gmres and ggkb")

    def _check_photons(self) -> None:
        require_choice("noise", self.noise, NOISES)
        require_camera(self.noise, self.gain, self.offset)
        if self.method != "auto" and (self.noise == "poisson" or self.non_negative):
            raise SettingError("Poisson noise and the bound at zero are for the method auto")
        if self.noise == "poisson" and (self.param is not None or self.noise_level is not None):
            raise SettingError(
                "with Poisson noise, give gain, offset or strength, not param or noise level"
            )

    def require_mergeable(self) -> None:
        if self.psf or not self.is_plain or not self.may_leave_pixels_out or not self.fuse:
            raise SettingError(
                "merging finds each shot's own blur; it takes no PSF, no choice of solver, and "
                "not --no-fuse"
            )

    @property
    def needs_whole_tensor(self) -> bool:
        """Whether the problem reaches across planes or channels, or is not a linear one."""
        across = self.psf is not None and (self.psf.is_volume or self.psf.kind == "channels")
        bounded = self.noise == "poisson" or self.non_negative
        return across or bounded or self.channel_mix is not None

    @property
    def is_plain(self) -> bool:
        """Whether each picture is solved by itself, in whichever way suits it."""
        return self.method == "auto" and not self.needs_whole_tensor

    @property
    def may_leave_pixels_out(self) -> bool:
        """A stated boundary or μ names a problem on the whole frame, as the paper's methods do."""
        return self.method == "auto" and self.boundary is None and self.param is None

    @property
    def may_use_the_restorer(self) -> bool:
        """It knows of no penalty, boundary or kind of blur, so it could not do as it is told."""
        given = self.penalty, self.noise_level
        plain = given == (None, None) and self.find == "auto"
        return self.learned and plain and self.may_leave_pixels_out

    @property
    def needs_noise(self) -> bool:
        return self.chosen_param in ("discrepancy", "wgcv", "lcurve")

    @property
    def chosen_boundary(self) -> Boundary:
        return self.boundary or ("reflect" if self.method == "gmres" else "open")

    @property
    def chosen_penalty(self) -> Penalty:
        return self.penalty or ("gradient" if self.method == "auto" else "identity")

    @property
    def chosen_param(self) -> Rule | float | None:
        """None only for `auto`, whose own rule has no other name."""
        if self.param is not None or self.method == "auto":
            return self.param
        return "gcv" if self.method == "gmres" else "discrepancy"
