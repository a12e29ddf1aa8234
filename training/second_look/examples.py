"""Pictures of which the camera roll draws too few, or none."""

from dataclasses import replace

import numpy as np

from simulation import field, shots, stock
from simulation.roll.blurs import Layer, layer_of
from simulation.roll.pictures import Picture, picture
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture
from training.referee.looks import any_size, example_of, is_grey

_MEANT_EVENTS = {"enlarging": 0.36, "soft scene": 0.36, "shallow focus": 0.22, "redaction": 0.06}
_FIELDS = (
    (field.tilt, "slant"),
    (field.corners, "slant"),
    (field.roll, "turn"),
    (field.mover, "movers"),
)
_SMALL, _LARGER = (224, 256), (352, 448)
_HALVED = 2  # The level of the pyramid.


def meant_example(seed, held_out):
    """Mistaking softness that is meant does the most harm."""
    rng, photos = np.random.default_rng([seed, 45]), stock.for_fitting(held_out)
    event = str(rng.choice(list(_MEANT_EVENTS), p=list(_MEANT_EVENTS.values())))
    made = picture(photos, 2_000_000 + seed, any_size(rng), event, grey=is_grey(rng))
    return example_of(made, rng)


def shot_example(seed, held_out):
    """A simpler camera's picture: sharp, under one PSF, or with a sharp subject."""
    rng, photos = np.random.default_rng([seed, 50]), stock.for_fitting(held_out)
    size = _LARGER if seed % 3 == 0 else _SMALL
    shot = shots.any_shot(photos, 2_200_000 + seed, rng.random() < 0.5, size, plain=seed % 2)
    if shot.psf is not None:
        event, layers = shot.blur, [layer_of(shot.blur, shot.psf)]
    elif shot.kind == "shallow":
        event, layers = "shallow focus", []
    else:
        event, layers = "nothing", [Layer("sharp")]
    return example_of(Picture(event, shot.kind, shot.truth, shot.seen, layers, shot.linear), rng)


def field_example(seed, held_out):
    """A plain photo under a blur that varies over it. It teaches only its kind."""
    rng, (make, event) = np.random.default_rng([seed, 51]), _FIELDS[seed % len(_FIELDS)]
    truth, seen = make(stock.for_fitting(held_out).photo(rng, _LARGER), rng)[:2]
    return example_of(Picture(event, "photo", truth, seen, [], True), rng)


def far_example(seed, held_out):
    """A picture at half its size, as a wide blur is looked at. It teaches only its kind."""
    rng, size = np.random.default_rng([seed, 52]), tuple(2 * side for side in _SMALL)
    scale = shots.log_uniform(rng, 1.5, 4)
    made = picture(stock.for_fitting(held_out), 2_400_000 + seed, size, None, None, True, scale)
    halved = 255 * Pyramid(made.seen, Capture(white=255), (False,)).stored(_HALVED)
    return example_of(replace(made, seen=halved[..., None], layers=[], twin=None), rng)
