"""Camera raw, through the extra [raw]. LibRaw develops it, and no preview is ever taken for it."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError, missing_extra
from tensor_restore.media.formats import RAW_ENDINGS, RAW_SIGNATURE, head_of, suffix
from tensor_restore.media.instruments.raw_exif import metadata_of
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.stills.tiff.parts import holds_sensor_data
from tensor_restore.operators.curve import to_stored

_FLAT_TOP = 50  # This many sites at the very largest value were clipped there.
_PLAIN_PICTURE = (b"\xff\xd8\xff", b"\x89PNG")


def read(path: Path, layout: ArrayLayout) -> Still | None:
    """None if it is an ordinary picture."""
    head = head_of(path)
    named = suffix(path) in RAW_ENDINGS.split() and not head.startswith(_PLAIN_PICTURE)
    if not (named or re.match(RAW_SIGNATURE, head, re.DOTALL) or holds_sensor_data(path)):
        return None
    try:
        rawpy = late.rawpy
    except ImportError as error:
        raise missing_extra("camera raw", "raw", "rawpy") from error
    # From memory, since LibRaw cannot open every name.
    data = path.read_bytes()
    with decoding("camera raw"):
        try:
            with rawpy.imread(io.BytesIO(data)) as raw:
                require_size(raw.sizes.height, raw.sizes.width)
                light, balanced = _developed(raw), min(raw.camera_whitebalance[:3]) > 0
        except rawpy.LibRawFileUnsupportedError as error:
            raise InputError(
                "is damaged, or a kind of camera raw that LibRaw does not read; "
                "upgrade rawpy, or convert it to DNG"
            ) from error
    if light.shape[2] not in (1, 3):
        raise InputError("its sensor's colours cannot be developed; export it as TIFF")
    still = Still(path, as_frames(_srgb_table()[light], None), metadata_of(data))
    still.is_raw = True
    if not balanced and light.shape[2] == 3:
        still.notes.append("the file states no white balance, so that of daylight is used")
    return still


def _developed(raw: Any) -> Array:
    """Upright linear light in sRGB's primaries, from black at 0 to the clip level at 65,535."""
    sites = raw.raw_image_visible
    # Many sensors clip a little below their stated white, and would leave their highlights pink.
    clipped = np.count_nonzero(sites == sites.max()) >= _FLAT_TOP
    developed = raw.postprocess(
        use_camera_wb=True,
        no_auto_bright=True,
        adjust_maximum_thr=0.75 if clipped else 0.0,
        gamma=(1, 1),
        output_bps=16,
    )
    return np.atleast_3d(developed)


def _srgb_table() -> Array:
    """IEC 61966-2-1 exactly, so that a solve can undo it. LibRaw's own curve is only near."""
    return np.asarray(np.rint(65535 * to_stored(np.linspace(0, 1, 65536))), np.uint16)
