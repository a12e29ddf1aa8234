"""From a TIFF page's samples to grey or RGB, with what lies beside them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tensor_restore.arrays import Array, white_level
from tensor_restore.errors import InputError
from tensor_restore.media.source import Frame
from tensor_restore.media.stills.tiff.lab import LAB, to_rgb

INVERTED = 0
GREY = 1
RGB = 2
PALETTE = 3
_CMYK = 5
_YCBCR = 6
_JPEG = (6, 7)
_PREMULTIPLIED = 1
_STRAIGHT = 2


def interleaved(page: Any, samples: Array) -> Array:
    """(H, W, samples), however they were stored."""
    planes = samples.reshape(page.shaped)[:, 0]
    return planes.transpose(1, 2, 0, 3).reshape(*planes.shape[1:3], -1)


def colour_model(page: Any, measured: bool) -> int:
    """The look-up table of what is `measured` is only for display, and its numbers stay."""
    model = RGB if page.photometric == _YCBCR and page.compression in _JPEG else page.photometric
    lab = model in LAB and page.samplesperpixel == 3 and page.dtype in (np.uint8, np.uint16)
    if model not in (INVERTED, GREY, RGB, PALETTE, _CMYK) and not lab:
        raise InputError(f"its colours are {page.photometric.name}; save it as RGB or grey")
    numbers = measured or page.dtype.kind not in "bu"
    return GREY if numbers and model in (INVERTED, PALETTE) else int(model)


def frame_of(page: Any, pixels: Array, model: int, warn: Callable[[str], None]) -> Frame:
    if model in LAB:
        return Frame((to_rgb(pixels, model),))
    if model == PALETTE:
        colours = page.colormap.T
        narrow = not (colours % 257).any() or not (colours % 256).any()
        return Frame(
            (((colours >> 8).astype(np.uint8) if narrow else colours)[pixels[..., 0] + 0],)
        )
    if pixels.dtype.kind in "bu" and np.max(page.bitspersample) not in (8, 16, 32, 64):
        wide = np.uint8 if np.max(page.bitspersample) < 8 else np.uint16
        scale = white_level(wide) / (2.0 ** np.array(page.bitspersample) - 1)
        pixels = np.rint(pixels * scale).astype(wide)
    white, alpha, extra = pixels.dtype.type(white_level(pixels.dtype)), None, None
    first = pixels.shape[2] - len(page.extrasamples)
    for index, meaning in enumerate(page.extrasamples, first):
        if meaning in (_PREMULTIPLIED, _STRAIGHT) and alpha is None:
            pixels, alpha = np.delete(pixels, index, 2), pixels[..., index : index + 1]
            premultiplied = meaning == _PREMULTIPLIED
    if model == RGB and pixels.shape[2] > 3:
        pixels, extra = pixels[..., :3], pixels[..., 3:]
    if alpha is not None and premultiplied:
        warn("premultiplied alpha was converted to straight alpha")
        straight = pixels / np.where(alpha > 0, alpha, white).astype(np.float64) * white
        pixels = _like(straight, pixels)
    if model == INVERTED:
        pixels = white - pixels
    elif model == _CMYK:
        warn("CMYK was converted to RGB, without its colour profile")
        pixels = _like((white - pixels[..., :3]) * (1 - pixels[..., 3:4] / white), pixels)
    return Frame((pixels,), alpha, extra=extra)


def _like(values: Array, pixels: Array) -> Array:
    if pixels.dtype.kind != "f":
        values = np.rint(np.minimum(values, white_level(pixels.dtype)))
    return values.astype(pixels.dtype)
