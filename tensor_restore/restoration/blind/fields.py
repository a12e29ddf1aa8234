"""Which field is worth the decision: one that beats one PSF."""

import math

from tensor_restore.operators.kernels import spread
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.evidence.pyramid import STEP
from tensor_restore.restoration.blind.measure import Candidate, measured
from tensor_restore.restoration.blind.propose.varying.roll import propose_roll, turn_evidence
from tensor_restore.restoration.blind.propose.varying.sizes import propose_sizes
from tensor_restore.restoration.model.field import Varying
from tensor_restore.settings.choices import Find

_SMALLEST, _LEAST_LEAD = 240, -0.5  # Pixels; and the gauge's lead of a path.
_ROLL_LEAD = 0.1  # The merit by which a roll must lead, in dB.
# The gauge's evidence of a turn from which one is looked for; more if one PSF gains this many dB.
_SOME_TURN, _PLAIN_TURN, _ENOUGH = 0.02, 0.1, 3.0
_USUAL_PATH, _LONGEST_PATH = 21, 0.06  # At the level where it is sought; a share of the frame.
_FAMILIES = {"auto": ("disc", "gaussian"), "defocus": ("disc",), "gaussian": ("gaussian",)}


def sized_fields(picture: Evidence, find: Find, linear: bool) -> list[Candidate]:
    """The gauge finds it likelier than any one PSF."""
    shape = picture.pyramid.shape
    if min(shape) < _SMALLEST or find not in _FAMILIES:
        return []
    fields = propose_sizes(picture.reading, shape, _FAMILIES[find])
    return [measured(picture, field, linear) for field in fields]


def rolled_fields(
    picture: Evidence, linear: bool, rivals: list[Candidate], hopeful: bool
) -> list[Candidate]:
    """It beats the best of `rivals` on the same places. If `hopeful`, it is sought unseen."""
    shape, best = picture.pyramid.shape, max(rivals, key=lambda one: one.gain, default=None)
    if min(shape) < _SMALLEST or picture.reading.path_lead < _LEAST_LEAD:
        return []
    least = _PLAIN_TURN if best and best.gain >= _ENOUGH else _SOME_TURN
    if not hopeful and turn_evidence(picture.reading, shape) < least:
        return []
    extent = _LONGEST_PATH * min(shape)
    extent = min(extent, max(spread(best.psf.kernel(), 0.05))) if best else extent
    level = max(0, round(math.log(extent / _USUAL_PATH, STEP)))
    fields = propose_roll(picture.pyramid, level, linear)
    extent = max(Varying(field, shape).extent for field in fields)
    to_beat = max(measured(picture, best.psf, best.linear, extent).merit, 0) if best else 0
    field = max(
        (measured(picture, one, linear, extent) for one in fields), key=lambda one: one.merit
    )
    return [field] if field.merit > to_beat + _ROLL_LEAD else []
