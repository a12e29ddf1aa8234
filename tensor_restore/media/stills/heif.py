"""HEIC photos, through the extra [heif]. ffmpeg would give one tile of them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import COMPANIONS, Still
from tensor_restore.media.tags.colour_tags import unusual
from tensor_restore.media.tags.embedded import film_in
from tensor_restore.media.tags.metadata import Metadata, bare_exif, take_orientation, turned
from tensor_restore.media.tags.xmp import without_companions


def read(path: Path, layout: ArrayLayout) -> Still:
    try:
        pillow_heif = late.pillow_heif
    except ImportError as error:
        raise InputError(
            "HEIC needs the extra [heif], or `pip install pillow-heif`; or export it as JPEG"
        ) from error
    with decoding("HEIC"):
        file = pillow_heif.open_heif(path, convert_hdr_to_8bit=False)
        require_size(*file.size[::-1])
        pixels, info = np.array(file), file.info
    exif = bare_exif(info.get("exif"))
    # The decoder has already turned the pixels, so EXIF's orientation is only reset.
    metadata = take_orientation(Metadata(info.get("icc_profile"), exif, info.get("xmp")))[1]
    metadata = turned(metadata, info.get("original_orientation") or 1)
    if film := film_in(path.read_bytes()):
        metadata = replace(metadata, film=film, xmp=without_companions(metadata.xmp))
    if any(b"\x1c\x02" in (one.get("data") or b"") for one in info.get("metadata") or ()):
        metadata = replace(metadata, uncarried=("its IPTC caption and credits",))
    if colours := info.get("nclx_profile"):
        cicp = unusual(int(colours["color_primaries"]), int(colours["transfer_characteristics"]))
        metadata = replace(metadata, cicp=cicp)
    if len(file) > 1 or info.get("aux") or info.get("depth_images"):
        metadata = replace(
            metadata,
            xmp=without_companions(metadata.xmp),
            uncarried=(*metadata.uncarried, COMPANIONS),
        )
    return Still(path, as_frames(pixels, None), metadata)
