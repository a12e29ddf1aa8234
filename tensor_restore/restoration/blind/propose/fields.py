"""Which fields are worth the decision: those that beat one PSF, tried on the same places."""

import math
from collections.abc import Iterator

from tensor_restore.operators.kernels import spread, variance
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.blind.evidence import Evidence
from tensor_restore.restoration.blind.measure import Candidate, measured
from tensor_restore.restoration.blind.propose.roll import propose_roll
from tensor_restore.restoration.blind.propose.sizes import propose_sizes
from tensor_restore.restoration.blind.pyramid import STEP
from tensor_restore.restoration.model.field import Varying
from tensor_restore.settings.choices import Find
from tensor_restore.settings.psf import Psf

_SMALLEST = 240
# The merit by which a field must lead, in dB. Sizes have beaten one size in their own fit already.
_SIZES_LEAD, _ROLL_LEAD, _DB_A_NAT = -0.5, 0.1, 10
_ENOUGH = 3.0  # dB. Where one PSF gains this all over, no roll is looked for.
_EXPLAINED = 0.03  # Nats a frequency. Nor where a disc or a Gaussian has this much evidence.
_USUAL_RADIUS, _USUAL_PATH = 6, 21  # In the pixels of the level at which each is sought.
_FAMILIES = {"auto": ("disc", "gaussian"), "defocus": ("disc",), "gaussian": ("gaussian",)}


def _merit(candidate: Candidate) -> float:
    return candidate.gain + _DB_A_NAT * candidate.likelihood


def fields_ahead(
    picture: Evidence,
    find: Find,
    lights: tuple[bool, ...],
    rivals: list[Candidate],
    chosen: Psf | None,
) -> Iterator[Candidate]:
    """The quick ones first. `chosen` is the one of `rivals` that would be used."""
    pyramid = picture.pyramid
    if min(pyramid.shape) < _SMALLEST:
        return
    best = max(rivals, key=lambda one: (one.psf is chosen, one.gain))
    kernel, round_one = best.psf.kernel(), best.psf.kind in ("disc", "gaussian")

    linear = max(lights)  # Only a lens blurs in these ways.

    def ahead(fields: list[PsfGrid], lead: float) -> list[Candidate]:
        if not fields:
            return []
        extent = max(Varying(field, pyramid.shape).extent for field in fields)
        rival = measured(picture, best.psf, linear, extent)
        tried = (measured(picture, one, linear, extent) for one in fields)
        # The critic flatters a small Gaussian, and the spectrum a path that overfits: both count.
        better = (one for one in tried if _merit(one) > max(_merit(rival), 0) + lead)
        return sorted(better, key=_merit, reverse=True)

    if round_one or best.gain < _ENOUGH or not chosen:
        level = max(0, round(math.log(2 * variance(kernel) ** 0.5 / _USUAL_RADIUS + 1e-9, STEP)))
        level = min(level, int(math.log(min(pyramid.shape) / _SMALLEST, STEP)))
        sized = propose_sizes(pyramid, level) if find in _FAMILIES else []
        yield from ahead(
            [one for one in sized if one.members[0].kind in _FAMILIES[find]], _SIZES_LEAD
        )
    explained = best.likelihood > _EXPLAINED if round_one else best.gain >= _ENOUGH
    if find in ("auto", "shake") and not (chosen and explained):
        level = max(0, round(math.log(max(spread(kernel, 0.05)) / _USUAL_PATH, STEP)))
        level = min(level, int(math.log(min(pyramid.shape) / _SMALLEST, STEP)))
        yield from ahead(propose_roll(pyramid, level, linear), _ROLL_LEAD)
