"""What the user asked for, validated once. Light on imports, so that --help is quick."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from tensor_restore.errors import SettingError

Boundary = Literal["open", "reflect", "zero", "periodic"]
Method = Literal["auto", "gmres", "ggkb"]
Penalty = Literal["identity", "gradient"]
Rule = Literal["gcv", "discrepancy"]
Engine = Literal["auto", "diagonal", "matrix-free"]
Axes = Literal["HW", "HWC", "THW", "THWC"]

BOUNDARIES: tuple[Boundary, ...] = get_args(Boundary)
METHODS: tuple[Method, ...] = get_args(Method)
PENALTIES: tuple[Penalty, ...] = get_args(Penalty)
RULES: tuple[Rule, ...] = get_args(Rule)
ENGINES: tuple[Engine, ...] = get_args(Engine)
AXES: tuple[Axes, ...] = get_args(Axes)

MAX_PSF_RADIUS = 1000
DEFAULT_MEMORY = 1 << 30


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise SettingError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_range(
    name: str, value: object, least: float, most: float = 1e30, *, whole: bool = False
) -> None:
    """Refuse anything but a number in [least, most]; that includes NaN and infinity."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if whole else Real)
        or not least <= float(value) <= most
    ):
        span = f"of at least {least:g}" if most >= 1e30 else f"from {least:g} to {most:g}"
        number = "a whole number" if whole else "a finite number"
        raise SettingError(f"{name} must be {number} {span}, not {value!r}")


def require_param(param: object) -> None:
    if not isinstance(param, str):
        require_range("param", param, 0)
    elif param not in RULES:
        raise SettingError(f"param must be gcv, discrepancy or a number, not {param!r}")


@dataclass(frozen=True)
class FrameRange:
    """Frames from `start` up to but not including `stop`, counted from 0."""

    start: int = 0
    stop: int | None = None

    @classmethod
    def parse(cls, text: str) -> "FrameRange":
        match = re.fullmatch(r"([0-9]{0,9}):([0-9]{0,9})", text)
        span = match and cls(int(match[1] or 0), int(match[2]) if match[2] else None)
        if not span or (span.stop is not None and span.stop <= span.start):
            raise SettingError(f"frames must be A:B with A below B, such as 0:50, not {text!r}")
        return span

    def within(self, outer: "FrameRange | None") -> "FrameRange":
        """The same frames, counted in the clip from which `outer` was cut."""
        if outer is None:
            return self
        stops = [stop for stop in (self.stop and self.stop + outer.start, outer.stop) if stop]
        return FrameRange(self.start + outer.start, min(stops, default=None))

    def __str__(self) -> str:
        return f"{self.start}:{self.stop or ''}"


@dataclass(frozen=True)
class Encoding:
    """How to write the output. Without `bit_depth`, the input's is kept."""

    bit_depth: int | None = None
    lossless: bool = False
    crf: float = 17
    preset: str = "fast"
    quality: int = 95

    def __post_init__(self) -> None:
        require_range("crf", self.crf, 0, 51)
        require_range("quality", self.quality, 1, 100, whole=True)


@dataclass(frozen=True)
class Psf:
    """A PSF as the user described it. `sizes` is (σy, σx), (radius,) or (length, angle)."""

    kind: Literal["gaussian", "disc", "motion", "array"]
    sizes: tuple[float, ...] = ()
    radius: int | None = None
    values: tuple[tuple[float, ...], ...] = ()
    file: str | None = None

    @classmethod
    def gaussian(cls, sigma: float | Sequence[float], radius: int | None = None) -> "Psf":
        sigmas: tuple[Any, ...] = tuple(sigma) if hasattr(sigma, "__iter__") else (sigma, sigma)
        if len(sigmas) != 2:
            raise SettingError("sigma must be one number, or two: down and across")
        for one in sigmas:
            require_range("sigma", one, 0, MAX_PSF_RADIUS / 4)
        if not any(sigmas):
            raise SettingError("sigma must be above 0")
        if radius is not None:
            require_range("radius", radius, 0, MAX_PSF_RADIUS, whole=True)
        return cls("gaussian", tuple(map(float, sigmas)), radius)

    @classmethod
    def disc(cls, radius: float) -> "Psf":
        require_range("the disc's radius", radius, 0.01, MAX_PSF_RADIUS)
        return cls("disc", (float(radius),))

    @classmethod
    def motion(cls, length: float, angle: float) -> "Psf":
        require_range("the motion's length", length, 0.01, MAX_PSF_RADIUS)
        require_range("the motion's angle", angle, -3600, 3600)
        return cls("motion", (float(length), float(angle)))

    @classmethod
    def parse(cls, text: str) -> "Psf | None":
        """`disc:RADIUS` or `motion:LENGTH,ANGLE`; None if `text` is neither."""
        kind, colon, rest = text.partition(":")
        if not colon or kind.lower() not in ("disc", "disk", "motion"):
            return None
        try:
            numbers = [float(part) for part in rest.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) != (2 if kind.lower() == "motion" else 1):
            raise SettingError(f"psf must be disc:RADIUS or motion:LENGTH,ANGLE, not {text!r}")
        return cls.motion(*numbers) if len(numbers) == 2 else cls.disc(*numbers)

    @property
    def sigma(self) -> float | tuple[float, float] | None:
        if self.kind != "gaussian":
            return None
        return self.sizes[0] if self.sizes[0] == self.sizes[1] else (self.sizes[0], self.sizes[1])

    def to_json(self) -> dict[str, Any]:
        if isinstance(self.sigma, tuple):
            return {"kind": "gaussian", "sigma": list(self.sigma), "radius": self.radius}
        if self.sigma:
            radius = math.ceil(4 * self.sigma) if self.radius is None else self.radius
            return {"kind": "gaussian", "sigma": self.sigma, "radius": radius}
        if self.kind == "disc":
            return {"kind": "disc", "radius": self.sizes[0]}
        if self.kind == "motion":
            return {"kind": "motion", "length": self.sizes[0], "angle": self.sizes[1]}
        return {"kind": "array", "file": self.file, "values": [list(row) for row in self.values]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Psf":
        require_choice("psf.kind", fields["kind"], ("gaussian", "disc", "motion", "array"))
        if fields["kind"] == "gaussian":
            return cls.gaussian(fields["sigma"], fields.get("radius"))
        if fields["kind"] == "disc":
            return cls.disc(fields["radius"])
        if fields["kind"] == "motion":
            return cls.motion(fields["length"], fields["angle"])
        values = tuple(tuple(map(float, row)) for row in fields["values"])
        return cls("array", values=values, file=fields.get("file"))

    def __str__(self) -> str:
        sizes = [f"{size:.3g}" for size in self.sizes]
        if self.kind == "gaussian":
            return f"Gaussian, sigma {','.join(dict.fromkeys(sizes))}"
        if self.kind == "array":
            return f"{len(self.values)}x{len(self.values[0])} PSF"
        return f"{self.kind}:{','.join(sizes)}"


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

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("boundary", self.chosen_boundary, BOUNDARIES)
        require_choice("penalty", self.chosen_penalty, PENALTIES)
        require_choice("engine", self.engine, ENGINES)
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
        if self.method == "gmres" and self.boundary == "open":
            raise SettingError("GMRES needs a square operator: use ggkb or auto with boundary open")
        if self.method == "auto" and self.engine != "auto":
            raise SettingError("engine is for the methods gmres and ggkb")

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
