"""What is known of a PSF, as the figures from which the referee predicts its gain."""

import math

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.referee.look import SIZES
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.settings.psf import Psf

PSF_FIGURES = 17
_KINDS = "gaussian", "disc", "motion", "array"
# Each figure is divided by its usual size: in nats a frequency, log likelihoods and pixels.
_USUAL_NATS = 0.1
_USUAL_LEAD = 3.0
_USUAL_EXTENT = 12.0


def psf_figures(picture: Evidence, psf: Psf, extent: int, gain: float, likelihood: float) -> Array:
    """`PSF_FIGURES` numbers of about unit size. `gain` is that of its trials, in dB."""
    is_field, blur_map = isinstance(psf, PsfGrid), picture.blur_map
    kind = psf.members[0].kind if isinstance(psf, PsfGrid) else psf.kind
    is_path, best = kind not in SIZES, blur_map.support(blur_map.blur)
    leads = (
        blur_map.support("path" if is_path else kind) - best,
        blur_map.path_lead if is_path else -blur_map.path_lead,
        best - blur_map.support("sharp"),
    )
    over_read = math.log(extent / blur_map.extent())
    return np.array(
        [
            squashed(gain),
            math.asinh(likelihood / _USUAL_NATS),
            likelihood,
            *(lead / _USUAL_LEAD for lead in leads),
            math.log(extent / _USUAL_EXTENT),
            over_read * is_path,
            abs(over_read),
            *(kind == one for one in _KINDS),
            is_field,
            is_field * squashed(gain),
            picture.pyramid.capture.printed,
            picture.pyramid.may_have_lamps,
        ],
        np.float32,
    )
