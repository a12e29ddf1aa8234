"""EXR, Radiance and other pictures in floating point, which ffmpeg's scaler would clip to white."""

import re
from contextlib import closing
from pathlib import Path

import numpy as np

from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Metadata
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.video.ffmpeg import FROM_STDIN, Ffmpeg
from tensor_restore.media.video.first_frame import Picture

# Each of ffmpeg's layouts, as the order in which to take its planes or packed channels.
_ORDERS = {
    "gbrp": [2, 0, 1],
    "gbrap": [2, 0, 1, 3],
    "gray": [0],
    "ya": [0, 1],
    "rgb": [0, 1, 2],
    "rgba": [0, 1, 2, 3],
}


def read_floats(path: Path, file: Path, stream: str, picture: Picture) -> Still:
    name = re.fullmatch(r"([a-z]+)f(16|32)([lb])e", picture.format)
    if not name or name[1] not in _ORDERS:
        raise InputError(f"its samples ({picture.format}) cannot be read; export it as TIFF")
    arguments = [*FROM_STDIN, "-map", stream, "-fps_mode", "passthrough"]
    with closing(Ffmpeg([*arguments, "-f", "rawvideo", "-"], file)) as run:
        raw = run.pipe.read()
        if failure := run.failure() or (run.errors and run.errors[0]):
            raise InputError(f"decoding failed ({failure})")
    order, size = _ORDERS[name[1]], (picture.height, picture.width)
    values = np.frombuffer(raw, f"{'<' if name[3] == 'l' else '>'}f{int(name[2]) // 8}")
    if name[1].startswith("gbr"):
        pixels = values.reshape(-1, len(order), *size).transpose(0, 2, 3, 1)
    else:
        pixels = values.reshape(-1, *size, len(order))
    still = Still(path, pixels[..., order].astype(np.float32), Metadata())
    still.peak = max(1.0, float(pixels.max()))  # Here, anything above 1 is meant.
    return still
