"""What is known of a photo and its results, as figures of about unit size for two small networks.

One weighs the results in each cell. The other has the last word on the blend that this makes.
"""

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration import policy
from tensor_restore.restoration.analyse.evidence.figures import PSF_FIGURES
from tensor_restore.restoration.analyse.measure import best_of
from tensor_restore.restoration.analyse.photo import Photo
from tensor_restore.restoration.opencv import box_mean, grown, resized
from tensor_restore.restoration.referee.cells import whole_cells
from tensor_restore.restoration.referee.look import BLURRED, KINDS_OF_PICTURE
from tensor_restore.restoration.referee.predicted_gain import squashed
from tensor_restore.restoration.select.change import change_figures
from tensor_restore.restoration.select.judged import TINY, Judged

_RARE = 1e-3  # Below this, a look's chance of a kind says nothing more.
_USUAL_PART = 0.25  # Of a picture, or of its rim.
_REACH = 2  # A blurred part's blur reaches this many cells around it.
_USUAL_ERROR = 1e-3  # A blurred picture's squared error, with white at 1.
_USUAL_SHARE = 0.05  # That error over its variance; and the share of that which a blend adds.
_NO_SHARE = 0.01  # A share of an error below this says nothing more.


def photo_figures(photo: Photo) -> Array:
    """Whether it is print; then the best PSF's figures, and the looks'."""
    blur_map = photo.picture.blur_map
    # Whoever names a region has said what kind of picture it is.
    looks = [policy.REQUESTED] * 2 if photo.is_asked_for else photo.picture.kinds_by_look
    chances = np.array([[one[kind] for kind in KINDS_OF_PICTURE] for one in looks])
    return np.hstack(
        [
            photo.scene.capture.printed,
            _of_the_best_psf(photo),
            chances.mean(axis=0)[-len(BLURRED) :],
            np.log10([blur_map.extent(), blur_map.sharpest_extent()]),
            photo.subject is not None,
            _of_a_part(_part(photo)),
            np.log10((chances.ravel() + _RARE) / _RARE**0.5),
        ]
    )


def blurred_cells(photo: Photo, judged: Judged) -> Array:
    """(rows, columns), with 1 where the look sees the blur and 0 elsewhere."""
    part = _part(photo)
    coarse = np.ones((1, 1)) if part is None else grown(part, _REACH)
    return resized(coarse.astype(np.float32), *judged.before.shape)


def cell_figures(judged: Judged, blurred: Array, of_photo: Array) -> Array:
    """(figures, rows, columns). The judge's two odds and the two `ways` come first."""
    squares = judged.squares
    figures = (
        *judged.odds,
        *judged.ways,
        blurred,
        *_ratios(np.array([box_mean(one, 3) for one in squares]), judged.ways),
        *_ratios(squares.mean(axis=(1, 2)), judged.ways),
        *of_photo,
    )
    return np.array(np.broadcast_arrays(*figures), np.float32)


def blend_figures(judged: Judged, weights: Array, of_photo: Array) -> Array:
    """Of the blend that has these `weights`, (2, rows, columns)."""
    seen, before, squares = whole_cells(judged.seen), judged.before, judged.squares
    changes = [whole_cells(one) for one in judged.changes]
    made = np.sum(np.multiply([resized(one, *seen.shape) for one in weights], changes), axis=0)
    # The error of a blend is at most the same blend of the errors.
    added = np.sum(weights * (judged.after - before), axis=0)
    # Two restorers that err in different ways seldom agree on a wrong change.
    agreement = np.vdot(*changes) / (np.prod([np.linalg.norm(one) for one in changes]) + TINY)
    # The restorer expects the truth to lie near its own result.
    first, last = judged.expected.mean(axis=(1, 2)) + TINY
    astray = np.mean((made - changes[1]) ** 2)
    by_the_restorer = (
        _gain(first, last + astray),
        np.log10(astray / last + _NO_SHARE),
        np.log10(np.mean(made * made) / first + _NO_SHARE),
    )
    return np.hstack(
        [
            _gain(before.sum(), before.sum() + added.sum()),
            added.clip(0).sum() / before.sum() / _USUAL_SHARE,
            np.log10(before.mean() / (seen.var() + TINY) / _USUAL_SHARE),
            2 * agreement,
            judged.ways,
            2 * judged.shares(weights),
            judged.ways[1] * np.array(by_the_restorer),
            _ratios(squares.mean(axis=(1, 2)), judged.ways),
            change_figures(seen, made),
            of_photo,
        ]
    )


def _gain(before: float, after: float) -> Array:
    return np.array(squashed(10 * np.log10(before / after)))


def _ratios(squares: Array, ways: Array) -> list[Array]:
    """The log of the first of `squares`, and of the others over it. Without its way, one is 0."""
    squares, (exact, learned) = squares.clip(0) + TINY, ways
    logs = np.log(squares[1:] / squares[0] + _NO_SHARE)
    exact_error, learned_error, exact_power, learned_power, apart, first, last = logs
    return [
        np.log(squares[0] / _USUAL_ERROR) / 2,
        exact * exact_error,
        learned * learned_error,
        exact * exact_power / 2,
        learned * learned_power / 2,
        exact * learned * apart / 2,
        learned * first,
        learned * (last - first) * 2,
    ]


def _part(photo: Photo) -> Array | None:
    return None if photo.is_asked_for else photo.picture.blurred_part


def _of_the_best_psf(photo: Photo) -> Array:
    """Its own figures, and the mean and low that they predict."""
    best = best_of(photo.candidates)
    if best is None or best.figures is None:
        return np.zeros(PSF_FIGURES + 2)
    return np.append(best.figures, list(map(squashed, best.predicted)))


def _of_a_part(part: Array | None) -> Array:
    """How much of the picture and of its rim is blurred. A background takes most of both."""
    if part is None:
        return np.zeros(2)
    rim = np.mean([side.mean() for side in (part[0], part[-1], part[:, 0], part[:, -1])])
    return np.array([part.mean() / _USUAL_PART, rim / _USUAL_PART])
