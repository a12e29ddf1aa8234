"""One tile of the edge-preserving solve: lamps, total variation, and then texture or print."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import torus
from tensor_restore.operators.fourier.packed import TorusBlur
from tensor_restore.operators.kernels import spread
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.colour import opponent, rgb
from tensor_restore.restoration.model.data_term import DataTerm
from tensor_restore.restoration.priors.learned import LearnedPrior
from tensor_restore.restoration.priors.marks import Sheet
from tensor_restore.restoration.priors.prior import Prior, Step
from tensor_restore.restoration.priors.recolour import Recolouring
from tensor_restore.restoration.priors.sparse_dct import falling, texture_keeping
from tensor_restore.restoration.priors.total_variation import level_worth, total_variation
from tensor_restore.restoration.solve.edges.halos import without_halos
from tensor_restore.restoration.solve.edges.lamps import scene_with_lamps
from tensor_restore.restoration.solve.splitting import split
from tensor_restore.restoration.spectrum.measured_spectrum import NOISE_SHARE

_GAP = 16  # Room on the torus, beyond the PSF, for one edge to change into the opposite one.
_TEXTURE_SHARE = 0.7  # The rest stays as total variation left it, which minds a wrong PSF less.
_LEARNED_SHARE = 0.6  # Under a rough PSF, a photo's two priors err differently.
_SPARSE_SHARE = 0.4  # Sparse blocks keep the fine weaves that the learned prior smooths.
# This share of the prior's change to a colour plane is made.
_COLOUR_SHARE = 0.8
# The prior takes a colour plane for a picture about this tone.
_GREY = 0.5
_FEWEST_CLIPPED = 12
_WHITE_GROUND = 0.3  # With this share clipped and no lamps, white is a page's own colour.
# Data says nothing of the scene beneath once a lamp's glow there reaches this share of white.
_BLINDING_GLOW = 0.1
_PRINTED = 0.6  # The share of the edges that must be marks on a ground.
# On print the ground holds the noise down, so total variation takes only this share of it.
_PRINT_SMOOTHING = 0.2
# Marks below this level vanish.
_FAINT_MARKS = 0.2
# ρ of that step.
_PRINT_COUPLING = 0.004
_PRINT_STEPS = 10


@dataclass(frozen=True)
class Effort:
    """Steps of total variation in colour and then on brightness, and steps for the lamps.

    Texture or print is attended to only if there are `texture_steps`. `views` are the learned
    prior's, after which it may go `further`.
    """

    colour_steps: int
    brightness_steps: int
    lamp_steps: int
    texture_steps: int
    views: int = 1
    further: bool = False


@dataclass(frozen=True)
class Start:
    """What total variation made of a tile: `scene` in opponent channels, without its `lamps`.

    `term` is that of the brightness, `colour_terms` are the others', and `worth` is as for
    `total_variation`.
    """

    term: DataTerm
    colour_terms: list[DataTerm]
    scene: Array
    lamps: Array | None
    worth: Array | float


@dataclass(frozen=True)
class TileSolver:
    """`noise` is that of the stored values, with white at 1."""

    kernel: Array
    capture: Capture
    noise: float
    effort: Effort
    learned: LearnedPrior | None = None

    def solve(self, seen: Array, bright: Array, holes: Array | None) -> Array:
        """`seen` is decoded, and like the mask of clipped pixels has the shape (C, H, W)."""
        frame = np.s_[:, : seen.shape[1], : seen.shape[2]]
        start = self.started(self.on_torus(seen), bright, holes)
        scene = self.with_detail(start)
        if self.learned and start.colour_terms and not self.capture.is_large:
            scene = Recolouring(scene, start.colour_terms, self.learned).result()
        result = rgb(scene[frame])
        if start.lamps is not None:
            result = np.minimum(result + start.lamps[frame], self._top)
        if not self.capture.in_light:
            return result
        return without_halos(result, seen, self.kernel, self._extent)

    @property
    def _top(self) -> float:
        return float(self.capture.decoded(np.array([self.capture.clip]))[0])

    @cached_property
    def _extent(self) -> int:
        return max(spread(self.kernel))

    def on_torus(self, seen: Array) -> Array:
        return torus.wrapped(seen, tuple(size + _GAP for size in self.kernel.shape))

    def started(self, data: Array, bright: Array, holes: Array | None) -> Start:
        """`data` is a torus, which may be overwritten. `bright` covers the part that was seen."""
        effort, frame = self.effort, np.s_[:, : bright.shape[1], : bright.shape[2]]
        blur = TorusBlur(self.kernel, data.shape[1:])
        doubt = None if holes is None else holes.astype(np.float32)
        scene, lamps, clipped = data, None, np.count_nonzero(bright)
        glare = self.capture.lamps or clipped < _WHITE_GROUND * bright.size
        if clipped >= _FEWEST_CLIPPED and glare and effort.lamp_steps:
            seen = data[frame]
            scene = scene_with_lamps(data, bright, holes, self.kernel, effort.lamp_steps)
            lamps = np.maximum(scene - self._top, 0)
            scene -= lamps
            data, glow = blur.apply(scene), blur.apply(lamps)[frame]
            blinded = np.minimum(abs(glow) / _BLINDING_GLOW, 1)
            doubt = blinded if doubt is None else np.maximum(blinded, doubt)
            beneath = np.where(bright, np.maximum(seen - glow, data[frame]), seen - glow)
            data[frame] += (1 - doubt) * (beneath - data[frame])
        data = opponent(data)
        term = DataTerm(blur, data, data[frame].copy(), doubt)
        worth = level_worth(data[0], self._extent) if self.capture.in_light else 1.0
        in_colour = total_variation(self.noise, effort.colour_steps, worth)
        scene = split(term, opponent(scene), in_colour)
        term, *colour_terms = map(term.of_plane, range(len(scene)))
        scene[:1] = split(
            term, scene[:1], total_variation(self.noise, effort.brightness_steps, worth)
        )
        return Start(term, colour_terms, scene, lamps, worth)

    def with_detail(self, start: Start) -> Array:
        term, scene, plain = start.term, start.scene, start.scene[:1].copy()
        if not self.effort.texture_steps:
            return scene
        term.imputing = False
        if not self.learned:
            scene[:1] = self._textured(term, plain)
            return scene if self.capture.lamps else self._with_print(start, plain)
        scene[0] = self.learned.improve(plain[0], term.data[0], term.fits, self.effort.views)
        # Print that is badly blurred shows as print only now.
        if not (
            self.learned.trusting or self.capture.printed or Sheet.of(scene[0]).cover > _PRINTED
        ):
            scene[:1] += (1 - _LEARNED_SHARE) * (self._textured(term, plain) - scene[:1])
        return self._further(start, self.learned) if self.effort.further else scene

    def _textured(self, term: DataTerm, plain: Array) -> Array:
        prior = texture_keeping(self.noise, self.capture.in_light, self.effort.texture_steps)
        return np.asarray(plain + _TEXTURE_SHARE * (split(term, plain, prior) - plain))

    def _with_print(self, start: Start, plain: Array) -> Array:
        """Where the tile is marks on a ground, those are solved for again from `plain`."""
        term, scene = start.term, start.scene
        if (sheet := Sheet.of(plain[0])).cover <= _PRINTED:
            return scene
        term.imputing = True
        light = total_variation(_PRINT_SMOOTHING * self.noise, _PRINT_STEPS, start.worth)
        for last in (False, True):  # The ground shows better after the first round.
            step = Step(sheet.cleaning(), _FAINT_MARKS, _PRINT_COUPLING)
            plain = split(term, plain, light, Prior([step] * _PRINT_STEPS, with_duals=True))
            sheet = sheet if last else Sheet.of(plain[0])
        scene[:1] += sheet.share * (plain - scene[:1])
        return scene

    def _further(self, start: Start, learned: LearnedPrior) -> Array:
        """With a PSF to trust: sparse blocks on the brightness, and the learned prior on colour."""
        term, scene = start.term, start.scene
        term.guess(term.blur.apply(scene[:1]))
        sparse = falling(self.noise / NOISE_SHARE, float(np.ptp(term.data)), self.capture.in_light)
        scene[:1] += _SPARSE_SHARE * (split(term, scene[:1], sparse) - scene[:1])
        even = replace(learned, in_light=False, noise=self.noise * float(np.mean(start.worth)))
        for plane, own in zip(scene[1:], start.colour_terms, strict=True):
            lifted = DataTerm(own.blur, own.data + _GREY, own.seen + _GREY, own.doubt)
            lifted.imputing = False
            better = even.improve(plane + _GREY, lifted.data[0], lifted.fits) - _GREY
            plane += _COLOUR_SHARE * (better - plane)
        return scene
