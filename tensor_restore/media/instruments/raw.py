"""Camera raw, through the extra [raw]. LibRaw develops it, and no preview is ever taken for it."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError, missing_extra
from tensor_restore.media.formats import RAW_ENDINGS, RAW_SIGNATURE, head_of, suffix
from tensor_restore.media.instruments.dng import Dng
from tensor_restore.media.instruments.raw_exif import metadata_of
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.stills.tiff.parts import holds_sensor_data
from tensor_restore.media.tags.metadata import turned, upright
from tensor_restore.media.tags.profiles import srgb_profile
from tensor_restore.operators.curve import to_stored

_FLAT_TOP = 50  # This many sites at the very largest value were clipped there.
# No sensor is taken to clip below this share of its stated white.
_LOWEST_CLIP = 0.75
# At most this share of the sites are hot, and read above the level that clips.
_MOST_HOT = 1e-4
_ORIENTATIONS = 1, 2, 4, 3, 5, 8, 6, 7  # EXIF's, for each of LibRaw's flips.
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
        dng = Dng.of(data)
        try:
            with rawpy.imread(io.BytesIO(dng.data if dng else data)) as raw:
                require_size(raw.sizes.height, raw.sizes.width)
                multipliers = dng.multipliers() if dng else None
                balanced, orientation = (
                    min(raw.camera_whitebalance[:3]) > 0,
                    _ORIENTATIONS[raw.sizes.flip],
                )
                light = _developed(raw, dng, multipliers, balanced)
        except rawpy.LibRawFileUnsupportedError as error:
            advice = "export it as TIFF" if dng else "convert it to DNG"
            raise InputError(
                "is damaged, or a kind of camera raw that LibRaw does not read; "
                f"upgrade rawpy, or {advice}"
            ) from error
    if light.shape[2] not in (1, 3):
        raise InputError("its sensor's colours cannot be developed; export it as TIFF")
    metadata = replace(turned(metadata_of(data), orientation), icc=srgb_profile(light.shape[2]))
    still = Still(path, as_frames(_srgb_table()[upright(light, orientation)], None), metadata)
    still.is_raw = True
    if not (balanced or multipliers) and light.shape[2] == 3:
        still.notes.append("the file states no white balance, so that of daylight is used")
    if dng and dng.unapplied:
        still.warn(f"these corrections in the DNG are not applied: {', '.join(dng.unapplied)}")
    return still


def _developed(raw: Any, dng: Dng | None, multipliers: list[float] | None, balanced: bool) -> Array:
    """Linear light in sRGB's primaries, from black at 0 to the clip level at 65,535."""
    sites = raw.raw_image_visible
    # Many sensors clip a little below their stated white, and would leave their highlights pink.
    if clip := _clip_level(sites, raw.white_level):
        np.minimum(sites, clip, out=sites)
    if dng:
        dng.shade(raw)
    developed = raw.postprocess(
        use_camera_wb=balanced
        and not multipliers,  # With none, LibRaw would take the scene for grey.
        user_wb=multipliers,
        no_auto_bright=True,
        adjust_maximum_thr=_LOWEST_CLIP if clip else 0.0,
        gamma=(1, 1),
        output_bps=16,
        user_flip=0,
    )
    return dng.finished(np.atleast_3d(developed)) if dng else np.atleast_3d(developed)


def _clip_level(sites: Array, white: int) -> int | None:
    """The highest value that many sites share, if only a few hot ones lie above it."""
    counts = np.bincount(sites[sites > _LOWEST_CLIP * white])
    for level in np.flatnonzero(counts >= _FLAT_TOP)[-1:].tolist():
        stands_out = counts[level] > _FLAT_TOP / 10 * np.median(counts[max(level - 20, 0) : level])
        if stands_out and counts[level + 1 :].sum() <= _MOST_HOT * sites.size + 2:
            return int(level)
    return None


def _srgb_table() -> Array:
    """IEC 61966-2-1 exactly, so that a solve can undo it. LibRaw's own curve is only near."""
    return np.asarray(np.rint(65535 * to_stored(np.linspace(0, 1, 65536))), np.uint16)
