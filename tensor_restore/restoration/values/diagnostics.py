"""What a restoration chose, and how it went."""

from dataclasses import dataclass, field

from tensor_restore.restoration.values.storyboard import Shot
from tensor_restore.settings.psf import Psf
from tensor_restore.solvers.solution import Curve, Step, StopReason

_OF_THE_SOLVE = "mu_per_channel iterations stop_reason history curve frames_per_group".split()


@dataclass(frozen=True)
class Verdict:
    """What came of a search for the blur. `word` is a report's `verdict`, and the rest is as there.

    It has a `stop_reason` only where no solver gives one.
    """

    word: str
    notes: tuple[str, ...]
    psf: Psf | None = None
    evidence: dict[str, float] = field(default_factory=dict)
    look: str | None = None
    confidence: float | None = None
    share: float = 1.0
    made_by: str | None = None
    stop_reason: StopReason | None = None


@dataclass
class Diagnostics:
    """Whole once the last frame is out."""

    psf: Psf | None = None
    psf_estimated: bool = False
    evidence: dict[str, float] = field(default_factory=dict)
    verdict: str | None = None
    confidence: float | None = None
    share: float = 1.0  # Of the way from the input to its restoration.
    look: str | None = None
    made_by: str | None = None
    light: str = "stored"
    unobserved_share: float = 0.0
    stuck: frozenset[tuple[int, ...]] = frozenset()  # Each stuck pixel's column and row.
    engine: str = "diagonal"
    learned: bool = False
    mu_per_channel: tuple[float, ...] = (0.0,)
    noise_level: float | None = None
    iterations: int = 0
    stop_reason: StopReason = StopReason.CLOSED_FORM
    history: tuple[Step, ...] = ()
    curve: Curve | None = None
    frames_per_group: int | None = None
    notes: list[str] = field(default_factory=list)
    detectors: list[tuple[float, float]] | None = None  # Each channel's gain and offset.
    peak: float = 0.0  # Of the first volume's result, which is known before any of it is stored.
    shots: list[Shot] | None = None
    regions: tuple[tuple[tuple[int, ...], bool], ...] = ()  # Each box, and whether it changed.
    weights: list[float] | None = None  # Of each shot of a burst.

    @property
    def measured(self) -> bool:
        """Whether the result's values are quantities, where a picture's would only be a look."""
        return bool(self.detectors or (self.psf and self.psf.is_volume))

    @property
    def changes_anything(self) -> bool:
        found = self.psf is not None or self.weights is not None
        return found or any(shot.restored for shot in self.shots or ())

    def learn_from(self, other: "Diagnostics") -> None:
        """Take over how the solving went, where another process did it."""
        if other.iterations > self.iterations or not other.stop_reason.met:
            for name in _OF_THE_SOLVE:
                setattr(self, name, getattr(other, name))
