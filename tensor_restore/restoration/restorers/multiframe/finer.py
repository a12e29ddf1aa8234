"""`--effort best`: each frame is restored as a photo too, and the shot is swept at a finer size."""

from collections.abc import Callable
from dataclasses import replace

from tensor_restore.arrays import Array
from tensor_restore.restoration.model.planes import resampled
from tensor_restore.restoration.opencv import resized
from tensor_restore.restoration.restorers.multiframe.guess import neighbours
from tensor_restore.restoration.restorers.multiframe.sweep import Caution, swept
from tensor_restore.restoration.restorers.multiframe.views import View, Window

# The photo's restoration is this share of the guess. It and the motion's err in different ways.
_PHOTO = 0.68
_SIDE = 108  # Of a tile, in pixels.
# Such guesses hold detail that no view does, so they weigh more, and their PSFs are truer.
_CAUTION = Caution(anchor=0.45, ridge=0.2, floor=0.095, check=0.15, ringing=0.02)

Guesser = Callable[[Array], Array]
"""Takes an (H, W) luma to a restoration of it as a photo."""


def as_a_photo(view: View, guesser: Guesser) -> View:
    """A view that is finished at the working size, as one to start from at the finer size."""
    planes = view.finer_planes
    changes = [resampled(one, planes[0].shape) for one in view.changes]
    scene = planes[0] + sum(changes[:1])
    if view.tiled is not None:
        scene += _PHOTO * resized(view.tiled, *scene.shape) * (guesser(planes[0]) - scene)
    return replace(view, planes=planes, scene=scene, changes=changes)


def swept_again(window: Window) -> View:
    """Limbs keep what the pixelwise solve made of them."""
    own = window[0]
    if own.tiled is None:
        return own
    found = swept(own, neighbours(window, True), _SIDE, last=True, caution=_CAUTION)
    changes = found.changes(own)
    share, pairs = resized(own.tiled, *own.luma.shape), zip(own.changes, changes, strict=True)
    return replace(own, changes=[first + share * (second - first) for first, second in pairs])
