"""The plan for a film: its shots, and what is done to each. Plain data, so it can be stored."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.kinds import psf_from_json
from tensor_restore.settings.psf import Psf

# A drifting σ moves in steps of this ratio, which do not show, so that frames can share a filter.
_SIGMA_STEP = 1.03
# A frame with a smaller σ is left as it is.
_FAINTEST_SIGMA = 0.35
# By way of its neighbours, a frame draws on those up to 13 away. The rest is for doubles.
CONTEXT_FRAMES = 16


@dataclass(frozen=True)
class Key:
    """At one frame: a Gaussian's σ, or 0 for none, and the weights μ of each component."""

    frame: int
    sigma: float
    weights: list[list[float]]


@dataclass(frozen=True)
class Motion:
    """How a shot's frames are each blurred in their own way.

    `shutter` is the share of the time between frames for which it was open, and `streak` is the
    usual blur in pixels. `evidence` is how much likelier that makes the frames, in nats for each
    frequency. All are 0 where the frames are shaken, but the motion between them does not show it.
    """

    shutter: float = 0.0
    streak: float = 0.0
    evidence: float = 0.0


@dataclass(frozen=True)
class Shot:
    """Frames `start` to `stop`, which is not included.

    `psf` is None if there is no steady blur. With several `keys`, focus drifts, and `psf` is only
    the usual one. With `motion`, frames are restored from their neighbours.
    """

    start: int
    stop: int
    psf: Psf | None = None
    keys: list[Key] = field(default_factory=list)
    motion: Motion | None = None
    looks_blurred: bool = False
    evidence: dict[str, float] = field(default_factory=dict)
    noise_level: float | None = None
    noise: list[float] = field(default_factory=list)  # As in a `Capture`.
    powers: list[list[float]] = field(default_factory=list)  # Each component's scene and noise.
    confidence: float | None = None
    extent: float = 1.0  # Of the blur that its map shows, in pixels.
    kind: str = "sharp"  # As in a `Finding`.

    @property
    def fused(self) -> bool:
        return self.motion is not None

    @property
    def restored(self) -> bool:
        return self.fused or self.psf is not None

    @property
    def verdict(self) -> str:
        return "restored" if self.restored else "no_psf_fits" if self.looks_blurred else "sharp"

    def step_at(self, frame: int) -> int | None:
        """Which of the shot's filters a frame takes; None for none."""
        if len(self.keys) < 2:
            return 0 if self.psf else None
        sigma = np.interp(frame, [key.frame for key in self.keys], [key.sigma for key in self.keys])
        return round(np.log(sigma) / np.log(_SIGMA_STEP)) if sigma >= _FAINTEST_SIGMA else None

    def blur_of(self, step: int) -> tuple[Psf, list[list[float]]]:
        """The PSF and weights of a filter.

        A weight follows σ, and not time, so it cannot flicker.
        """
        if len(self.keys) < 2:
            assert self.psf is not None
            return self.psf, self.keys[0].weights
        sigma, soft = _SIGMA_STEP**step, [key for key in self.keys if key.sigma]
        nearness = np.array([1 / (0.05 + np.log(key.sigma / sigma) ** 2) for key in soft])
        weights = [
            np.exp(np.average(np.log([key.weights[index] for key in soft]), 0, nearness)).tolist()
            for index in range(len(soft[0].weights))
        ]
        return Gaussian.of(sigma), weights

    def to_json(self) -> dict[str, Any]:
        keys = [asdict(key) for key in self.keys]
        motion = self.motion and asdict(self.motion)
        return vars(self) | {"psf": self.psf and self.psf.to_json(), "keys": keys, "motion": motion}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Shot":
        psf, keys = fields["psf"], [Key(**key) for key in fields["keys"]]
        parsed: dict[str, Any] = {"psf": psf and psf_from_json(psf), "keys": keys}
        parsed["motion"] = fields["motion"] and Motion(**fields["motion"])
        return cls(**fields | parsed)
