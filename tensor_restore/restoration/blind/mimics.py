"""Where the gauge reads a Gaussian, a PSF of another kind may only be mimicking one."""

from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.blind.measure import Candidate

_PLAINLY_SOFT = 0.3  # The gauge's lead of a Gaussian. Nine true discs in ten have less.
_PATH_LEAD = 1.5  # In merit. A real shake that reads as a Gaussian leads by 2 to 9.


def without_mimics(picture: Evidence, found: list[Candidate]) -> list[Candidate]:
    """A disc keeps up by the better solver that it gets in a still, so the spectrum must prefer it.

    A free path gets ahead by taking in the scene's own softness, so it must be well ahead.
    """
    gaussians = [one.likelihood for one in found if one.psf.kind == "gaussian"]
    if not gaussians:
        return found
    reading = picture.reading
    over_disc = reading.support("gaussian") - reading.support("disc")
    if over_disc >= _PLAINLY_SOFT or not picture.pyramid.capture.is_still:
        found = [one for one in found if one.psf.kind != "disc" or one.likelihood > max(gaussians)]
    if over_disc > 0 > reading.path_lead:
        rounds = (one.merit for one in found if one.psf.kind in ("gaussian", "disc"))
        least = max(rounds) + _PATH_LEAD
        found = [one for one in found if one.psf.kind != "array" or one.merit > least]
    return found
