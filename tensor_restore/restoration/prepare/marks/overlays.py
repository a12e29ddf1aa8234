"""A clock, caption or subtitle that was burnt in after the blur.

It is a line of strokes in one ink, far sharper than anything else in the picture.
"""

import cv2
import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.restoration.opencv import grown, local_range

# At a stroke's edge, 3×3 pixels span this share of the contrast.
_STROKE_STEP = 0.3
# Their centre stands this far from their mean. A blurred edge may be as steep, but it does not bend
# so abruptly.
_STROKE_BEND = 0.09
_MOST_SHARP = 0.06  # Of the pixels. With more, the picture itself is sharp.
_MOST_STRAY = 0.15  # Of the sharp pixels, outside any line of text.
_MOST_COVERED = 0.2  # Of the picture.
# A line of text is at least this many pixels high.
_LOWEST_LINE = 6
# It takes at most this share of the picture's height.
_TALLEST_SHARE = 0.25
# It is at least this many times as wide as it is high.
_LEAST_ASPECT = 1.6
_LEAST_DENSITY = 0.06  # Sharp pixels in a line's box.
_FEWEST_STROKES = 4  # Crossed by the middle of a line.
# This share of the strokes' ridges have the tone of the ink.
_INKED_SHARE = 0.5
# That tone spans this share of the contrast.
_INK_TOLERANCE = 0.15
# Text that shares even a slight blur bends less than this share of its local range.
_PIXEL_SHARP = 0.22
# Beside the text there must be a picture, with detail in this share of the pixels.
_LEAST_PICTURE = 0.02
# Detail is a step of this share of the contrast.
_PICTURE_STEP = 0.08
_WORD_GAP = 1 / 40  # Of the picture's width.
_STROKES_IN_HEIGHT = 60  # A subtitle's stroke is no thicker than this part of the picture.
_HALO = 2  # Pixels of anti-aliasing and compression around a stroke.


def _sharp_pixels(grey: Array) -> tuple[Array, Array] | None:
    """Where they are, and every pixel's bend; None if there are too few or too many for text."""
    bend = cv2.absdiff(grey, cv2.blur(grey, (3, 3)))
    sharp = bend > int(255 * _STROKE_BEND)
    if np.count_nonzero(sharp) <= _LOWEST_LINE**2:
        return None
    sharp &= local_range(grey, 3) > int(255 * _STROKE_STEP)
    fitting = _LOWEST_LINE**2 < np.count_nonzero(sharp) < _MOST_SHARP * sharp.size
    return (sharp, bend) if fitting else None


def sharp_strokes(grey: Array) -> Array | None:
    """Whatever is as sharp as such text, in a uint8 picture that is known to be soft."""
    if (found := _sharp_pixels(grey)) is None:
        return None
    square = np.ones((len(grey) // _STROKES_IN_HEIGHT | 1,) * 2, np.uint8)
    return grown(cv2.morphologyEx(found[0].astype(np.uint8), cv2.MORPH_CLOSE, square), _HALO)


def burnt_in_text(grey: Array) -> Array | None:
    """The pixels of any such text in a uint8 picture that spans its range."""
    if (found := _sharp_pixels(grey)) is None:
        return None
    sharp, bend = found
    total = int(np.count_nonzero(sharp))
    gap = max(round(_WORD_GAP * grey.shape[1]), 12) | 1
    joined = cv2.dilate(sharp.astype(np.uint8), np.ones((5, gap), np.uint8))
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(joined)
    mask, explained = np.zeros(grey.shape, bool), 0
    for label in range(1, count):
        left, top, width, height = boxes[label, :4].tolist()
        if height < _LOWEST_LINE + 4 or height > _TALLEST_SHARE * len(grey):
            continue
        box = slice(top, top + height), slice(left, left + width)
        strokes = sharp[box] & (labels[box] == label)
        if width - gap >= _LEAST_ASPECT * (height - 4) and _is_text(grey[box], strokes):
            explained += int(strokes.sum())
            # Closing takes in the inside of thick strokes.
            square = np.ones((height // 4 | 1,) * 2, np.uint8)
            mask[box] |= cv2.morphologyEx(strokes.astype(np.uint8), cv2.MORPH_CLOSE, square) > 0
    if explained < (1 - _MOST_STRAY) * total or mask.mean() > _MOST_COVERED:
        return None
    mask, steps = grown(mask, _HALO), local_range(grey, 5)
    pixel_sharp = np.quantile(bend[sharp] / steps[sharp], 0.8) >= _PIXEL_SHARP
    pictured = np.mean((steps > 255 * _PICTURE_STEP) & ~grown(mask, _HALO)) >= _LEAST_PICTURE
    return mask if pixel_sharp and pictured else None


def _is_text(grey: Array, strokes: Array) -> bool:
    crossings = np.count_nonzero(np.diff(strokes, axis=1), axis=1) / 2
    if strokes.mean() < _LEAST_DENSITY or np.median(crossings[crossings > 0]) < _FEWEST_STROKES:
        return False
    square = np.ones((5, 5), np.uint8)
    near = grown(strokes, 1)
    for extreme in (cv2.dilate, cv2.erode):  # Light ink, or dark.
        ridges = extreme(grey, square)[near].astype(np.float32)
        if np.mean(abs(ridges - np.median(ridges)) < 255 * _INK_TOLERANCE / 2) > _INKED_SHARE:
            return True
    return False
