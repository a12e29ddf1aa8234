"""A first guess at a frame's scene, from the frame and its neighbours, tile by tile."""

import cv2
import numpy as np

from tensor_restore.arrays import Array, squared_magnitude
from tensor_restore.restoration.model.flow import (
    edges_of,
    fitted,
    in_view,
    realigned,
    speed_of,
    steadied,
    warped,
)
from tensor_restore.restoration.opencv import box_mean, smoothed
from tensor_restore.restoration.restorers.multiframe.views import (
    Neighbour,
    Window,
    agreement,
    as_seen,
    helpers,
)
from tensor_restore.restoration.spectrum.tiles import Tiles, path_transfer, tile_means

SIDE = 72  # Of a tile, in pixels of the working size.
# The weight of the scene's slopes, beside the data's of 1 for each view.
_SMOOTHING = 0.015
# A long streak spills out of its tile, which acts as this much noise for its share of the side².
_LEAK = 0.3
# A neighbour counts half if it disagrees by this share of white: under a known path, and with none.
_DISAGREEMENT = 0.02
_DISAGREEMENT_UNKNOWN = 0.012
# A tile has one PSF, so its neighbours are moved by a flow that is smoothed by this σ.
_RIGID = 4.0
# A frequency's weight is this power of its strength, over this many bins each way.
_POWER = 5
_BINS = 7
# A neighbour must be this much stronger to count alike, since moving it costs detail.
_OWN_LEAD = 1.15


def _rigid_flow(window: Window, step: int, steady: bool = False) -> Array:
    """To that neighbour, at the working size. A `steady` one keeps to the camera's own turn."""
    flow = smoothed(window[0].flows[step], _RIGID)
    return fitted(steadied(flow) if steady else flow, window[0].luma.shape)


def neighbours(window: Window, deconvolved: bool) -> list[Neighbour]:
    """For a sweep. Only guesses that are `deconvolved` are sharp enough to be realigned."""
    found = []
    for step in helpers(window):
        other, flow = window[step], _rigid_flow(window, step, steady=not deconvolved)
        flow = realigned(window[0].scene, other.scene, flow) if deconvolved else flow
        found.append(Neighbour(other, flow, in_view(flow)))
    return found


def _trust(gap: Array, disagreement: float) -> Array:
    return np.asarray(1 / (1 + tile_means(squared_magnitude(gap)) / (disagreement * SIDE) ** 2))


def from_motion(window: Window, shutter: float) -> Array:
    """The least-squares scene, if each view's PSF is its own path while the shutter was open."""
    own = window[0]
    tiles, edges = Tiles(own.luma.shape, SIDE), edges_of(own.luma)
    weights = tiles.means(edges)

    def in_tiles(path: Array) -> Array:
        planes = cv2.split(fitted(path, own.luma.shape))
        return np.dstack([tiles.means(one * edges) / weights for one in planes])

    others = (warped(window[step].path, own.flows[step]) for step in helpers(window))
    paths = [in_tiles(one) for one in (own.path, *others)]
    moved = (as_seen(own.luma, window[x].luma, _rigid_flow(window, x)) for x in helpers(window))
    seen, *spectra = map(tiles.spectra, (own.luma, *moved))
    psf = path_transfer(paths[0], shutter, SIDE)
    leak = _LEAK * (shutter * speed_of(paths[0])[..., None, None] / SIDE) ** 2
    pull = psf.conj() * (seen - psf * seen)
    stiffness = squared_magnitude(psf) + leak + np.float32(_SMOOTHING) * tiles.roughness
    for path, spectrum in zip(paths[1:], spectra, strict=True):
        theirs = path_transfer(path, shutter, SIDE)
        ours_blurred = theirs * seen
        # Two views of one scene agree once each is blurred by the other's PSF.
        trust = _trust(psf * spectrum - ours_blurred, _DISAGREEMENT)
        pull += trust * theirs.conj() * (spectrum - ours_blurred)
        stiffness += trust * squared_magnitude(theirs)
    return np.asarray(own.luma + tiles.joined(pull / stiffness))


def from_the_sharpest(window: Window) -> Array:
    """Where a stabiliser has hidden the motion: after Delbracio and Sapiro (2015).

    Each frame's shake weakens other frequencies, so each is taken from the frame that kept it best.
    """
    own, tiles = window[0].luma, Tiles(window[0].luma.shape, SIDE)
    pairs = ((window[step].luma, _rigid_flow(window, step, True)) for step in helpers(window))
    moved = (as_seen(own, other, flow, agreement(own, other, flow)) for other, flow in pairs)
    seen, *_ = spectra = [tiles.spectra(one) for one in (own, *moved)]

    def strength(spectrum: Array) -> Array:
        power = squared_magnitude(spectrum) * tiles.roughness
        return box_mean(power.reshape(-1, power.shape[-1]), _BINS).reshape(power.shape)

    strengths = np.array([strength(one) for one in spectra]) + np.float32(1e-6)
    strengths[0] *= _OWN_LEAD
    # The faintest would become denormal numbers, which are slow.
    weights = np.maximum(strengths / strengths.max(axis=0), 0.01) ** _POWER
    pull = np.zeros_like(seen)
    for weight, spectrum in zip(weights[1:], spectra[1:], strict=True):
        weight *= _trust(spectrum - seen, _DISAGREEMENT_UNKNOWN)
        pull += weight * (spectrum - seen)
    return np.asarray(own + tiles.joined(pull / weights.sum(axis=0)))
