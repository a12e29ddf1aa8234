"""Pillow's images as arrays. In most of its modes, the numbers are not grey or RGB."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array

_BY_WAY_OF = {"HSV": "RGB", "LAB": "RGB", "YCbCr": "RGB", "RGBa": "RGBA", "La": "LA"}
_WITH_A_LAST_BAND = "LA", "RGBA", "RGBX"


def colours_of(image: Any) -> tuple[Any, Callable[[Array], Array]]:
    """What is to be restored, and what makes the result whole again. Arrays pass as they are.

    A palette gives its colours, and one bit gives grey. Every other mode is kept, as is alpha.
    """
    if not hasattr(image, "getbands"):
        return image, lambda result: result
    if image.mode in ("P", "PA", "1"):
        colours = "RGBA" if image.has_transparency_data else "RGB"
        image = image.convert("L" if image.mode == "1" else colours)
    plain = image.convert(_BY_WAY_OF[image.mode]) if image.mode in _BY_WAY_OF else image
    pixels, carries = np.asarray(plain), plain.mode in _WITH_A_LAST_BAND

    def whole(result: Array) -> Array:
        result = np.dstack([result, pixels[..., -1]]) if carries else result
        if plain is image:
            return result
        if np.array_equal(result, pixels):  # The way there and back rounds.
            return np.array(image)
        restored = late.Image.frombytes(plain.mode, plain.size, result.tobytes())
        return np.array(restored.convert(image.mode))

    return pixels[..., :-1] if carries else pixels, whole
