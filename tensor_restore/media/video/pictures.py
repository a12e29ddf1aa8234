"""Still pictures that only ffmpeg decodes, such as JPEG XL, deep PSD, EXR and Radiance."""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from tensor_restore.arrays import as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.stills import png
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.tags.embedded import with_embedded
from tensor_restore.media.tags.metadata import Metadata, take_orientation
from tensor_restore.media.tags.profiles import suits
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


def read_through_png(path: Path) -> Still:
    """As PNG, ffmpeg hands over the alpha channel and the colour profile too."""
    arguments = [*FROM_STDIN, "-frames:v", "1", "-c:v", "png", "-compression_level", "0"]
    data = _output([*arguments, "-f", "image2pipe", "-"], path)
    pixels, of_png = png.first_picture_of(data)
    pixels = as_frames(pixels, None)
    # The decoder has turned the pixels already.
    metadata = take_orientation(with_embedded(Metadata(of_png.icc, cicp=of_png.cicp), path))[1]
    if metadata.icc and not suits(metadata.icc, pixels.shape[3]):
        metadata = replace(
            metadata, icc=None, uncarried=("its colour profile, which is not RGB's",)
        )
    return Still(path, pixels, metadata)


def _output(arguments: list[str], file: Path) -> bytes:
    with closing(Ffmpeg(arguments, file)) as run:
        raw = run.pipe.read()
        if failure := run.failure() or (run.errors and run.errors[0]):
            raise InputError(f"decoding failed ({failure})")
    return raw


def read_floats(path: Path, file: Path, stream: str, picture: Picture) -> Still:
    """As they are, since ffmpeg's scaler would clip them to white."""
    name = re.fullmatch(r"([a-z]+)f(16|32)([lb])e", picture.format)
    if not name or name[1] not in _ORDERS:
        raise InputError(f"its samples ({picture.format}) cannot be read; export it as TIFF")
    arguments = [*FROM_STDIN, "-map", stream, "-fps_mode", "passthrough"]
    raw = _output([*arguments, "-f", "rawvideo", "-"], file)
    order, size = _ORDERS[name[1]], (picture.height, picture.width)
    values = np.frombuffer(raw, f"{'<' if name[3] == 'l' else '>'}f{int(name[2]) // 8}")
    if name[1].startswith("gbr"):
        pixels = values.reshape(-1, len(order), *size).transpose(0, 2, 3, 1)
    else:
        pixels = values.reshape(-1, *size, len(order))
    lost = tuple(f"its {name}" for name in picture.extras)
    metadata = take_orientation(with_embedded(Metadata(uncarried=lost), path))[1]
    still = Still(path, pixels[..., order].astype(np.float32), metadata)
    still.peak = max(1.0, float(pixels.max()))  # Here, anything above 1 is meant.
    return still
