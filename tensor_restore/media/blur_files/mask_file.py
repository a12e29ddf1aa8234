"""`--mask`: a picture of the pixels that are not the scene."""

from contextlib import closing
from pathlib import Path

import numpy as np

from tensor_restore.arrays import Array
from tensor_restore.errors import FileError
from tensor_restore.media.opening import open_source


def read_mask(path: Path) -> Array:
    """True where it is white; or where it is painted, if it is on a transparent layer."""
    with closing(open_source(path)) as source:
        if source.count > 1:
            raise FileError(path, "a mask must be a single picture")
        frame = next(source.frames())
    painted = frame.alpha is not None and frame.alpha.min() < frame.alpha.max()
    values = (frame.alpha if painted and frame.alpha is not None else frame.components[0]).max(
        axis=2
    )
    # Half of its own largest value, so that 0 and 1 serve as well as 0 and 255.
    return np.asarray(values > values.max() / 2)
