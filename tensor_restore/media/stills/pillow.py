"""JPEG, WebP, and every other picture that Pillow decodes."""

import io
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image, ImageCms, JpegImagePlugin, UnidentifiedImageError

from tensor_restore import late
from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import (
    ArrayLayout,
    Source,
    decoding,
    require_size,
)
from tensor_restore.media.stills import jpeg
from tensor_restore.media.stills.decoded import COMPANIONS, Still
from tensor_restore.media.stills.sinks import SinglePictureSink
from tensor_restore.media.tags.colour_tags import unusual
from tensor_restore.media.tags.embedded import with_embedded
from tensor_restore.media.tags.metadata import Metadata, bare_exif
from tensor_restore.media.tags.xmp import with_film

# `require_size` takes the place of Pillow's own limit, which refuses real photographs.
Image.MAX_IMAGE_PIXELS = None
# EPS would run Ghostscript; the others are only recognised, not decoded.
_NOT_PICTURES = ("EPS", "MPEG", "WMF", "BUFR", "GRIB", "HDF5")
_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L")
_ENDINGS = {"JPEG": "jpg", "MPO": "jpg", "WEBP": "webp", "BMP": "bmp", "PPM": "ppm"}
_HEADER_BYTES = 1 << 16
_CARRIED = {
    "jpg": ("icc", "exif", "xmp", "dpi", "comment", "iptc", "film"),
    "webp": ("icc", "exif", "xmp"),
    "bmp": ("dpi",),
    "ppm": (),
}
_LONGEST_SIDE = {"jpg": 65_500, "webp": 16_383}
_PNM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")


def read(path: Path, layout: ArrayLayout) -> Still | None:
    """None if the file is an animation, or no picture that Pillow knows."""
    with decoding("image"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of odd EXIF tags, which are only copied.
        try:
            image = Image.open(path)
        except UnidentifiedImageError:
            return None
        with image:
            kind = image.format or ""
            animated = (
                kind in ("GIF", "PNG", "WEBP", "AVIF", "FLI") and getattr(image, "n_frames", 1) > 1
            )
            if animated or kind in _NOT_PICTURES:
                return None
            require_size(image.height, image.width)
            pixels = _deep_pixels(path, kind)
            if pixels is None:
                image.load()
            metadata, ink = _metadata(image, path), image.mode in ("CMYK", "LAB")
            if pixels is None:
                pixels = np.asarray(_plain(image, metadata.icc))
    still = Still(
        path,
        as_frames(pixels, None),
        replace(metadata, icc=None) if ink else metadata,
        _ENDINGS.get(kind),
    )
    if ink:
        still.warn(f"{image.mode} was converted to RGB")
    return still


def _metadata(image: Image.Image, path: Path) -> Metadata:
    info = image.info
    dpi = tuple(map(float, info.get("dpi", ())))
    # Pillow makes up 72 dpi for a JPEG that states none; EXIF's own figure travels in EXIF.
    stated = len(dpi) == 2 and min(dpi) > 0 and (info.get("jfif_unit") or dpi != (72, 72))
    stated = stated or (dpi == (72, 72) and image.format not in ("JPEG", "MPO"))
    xmp, comment = (
        text.encode() if isinstance(text, str) else text
        for text in (info.get("xmp"), info.get("comment"))
    )
    exif = bare_exif(info.get("exif"))
    resolution = (dpi[0], dpi[1]) if stated and max(dpi) < math.inf else None
    metadata = Metadata(info.get("icc_profile"), exif, xmp, resolution, comment)
    if isinstance(image, JpegImagePlugin.JpegImageFile):
        jpeg.require_whole(image, data := path.read_bytes())
        return jpeg.with_segments(metadata, image.applist, data)
    if image.format == "AVIF":
        with path.open("rb") as file:
            head = file.read(_HEADER_BYTES)
        if colours := re.search(rb"colrnclx(..)(..)", head, re.DOTALL):
            metadata = replace(metadata, cicp=unusual(*map(int.from_bytes, colours.groups())))
        if b"tmap" in head.partition(b"mdat")[0]:
            metadata = replace(metadata, uncarried=(COMPANIONS,))
    return with_embedded(metadata, path)


def _plain(image: Image.Image, icc: bytes | None) -> Image.Image:
    if image.mode in _PLAIN_MODES:
        return image
    if image.mode == "CMYK" and icc:
        profiles = ImageCms.ImageCmsProfile(io.BytesIO(icc)), ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(image, *profiles, outputMode="RGB") or image
    return image.convert(
        "L" if image.mode == "1" else "RGBA" if image.has_transparency_data else "RGB"
    )


def _deep_pixels(path: Path, kind: str) -> Array | None:
    """Pixels of more than 8 bits, as 16, from the formats that Pillow would cut down to 8."""
    if kind not in ("PPM", "JPEG2000", "AVIF", "SGI"):
        return None
    data = path.read_bytes()
    if kind == "PPM":
        header = _PNM_HEADER.match(data)
        if header is None or int(header[4]) < 256:
            return None
        form, width, height, white = map(int, header.groups())
        shape, body = (height, width, 3 if form in (3, 6) else 1), data[header.end() :]
        values = np.frombuffer(body, ">u2") if form > 4 else np.array(body.split(), np.uint16)
        pixels = values[: np.prod(shape)].reshape(shape)
    elif kind == "SGI":
        if data[3] == 1:
            return None
        raise ValueError("16-bit SGI cannot be read without loss")
    elif kind == "AVIF":
        pixels = imagecodecs.avif_decode(data)
        white = 4095 if data[data.find(b"av1C") + 6] & 0x20 else 1023
    else:
        pixels = imagecodecs.jpeg2k_decode(data)
        white = (2 << (data[data.find(b"\xff\x4f\xff\x51") + 42] & 0x7F)) - 1
    if pixels.dtype.kind != "u" or pixels.dtype.itemsize != 2:
        return None
    return np.asarray(np.rint(np.minimum(pixels, white) * (65535 / white)), np.uint16)


class Writer(SinglePictureSink):
    def __init__(self, destination: Destination, source: Source) -> None:
        kind, lossless = destination.kind, destination.encoding.lossless
        super().__init__(destination, source, keeps_alpha=kind == "webp")
        self.choose_depth((8,), np.uint8)
        self.lossy = kind == "jpg" or (kind == "webp" and not lossless)
        self.carry(*_CARRIED[kind], alpha=kind == "webp")
        if max(source.shape[:2]) > _LONGEST_SIDE.get(kind, 2**31):
            raise InputError("the picture is too large for this format; write .png or .tif")
        if kind == "jpg" and lossless:
            self.warnings.append("JPEG is never lossless")

    def encode(self, pixels: Array) -> bytes:
        encoded = io.BytesIO()
        late.v3.imwrite(
            encoded, pixels, plugin="pillow", extension=f".{self.kind}", **self._options()
        )
        return encoded.getvalue() + (self._film or b"")

    @property
    def _film(self) -> bytes | None:
        return self.metadata.film if self.kind == "jpg" else None

    def _options(self) -> dict[str, Any]:
        metadata = self.metadata
        options: dict[str, Any] = {
            "icc_profile": metadata.icc,
            "exif": metadata.exif and b"Exif\0\0" + metadata.exif,
            "xmp": with_film(metadata.xmp, len(self._film)) if self._film else metadata.xmp,
            "comment": metadata.comment,
            "extra": metadata.iptc and jpeg.photoshop_segments(metadata.iptc),
            "dpi": metadata.dpi and tuple(min(dots, 65_535) for dots in metadata.dpi),
        }
        for name in ("exif", "xmp", "comment"):
            if self.kind == "jpg" and len(options[name] or b"") > jpeg.MOST_SEGMENT_BYTES:
                label = name if name == "comment" else name.upper()
                self.warnings.append(f"the input's {label} is too large for JPEG")
                del options[name]
        options = {name: value for name, value in options.items() if value}
        # Subsampled colour would blur again what has just been sharpened.
        options |= {"quality": self.encoding.quality, "subsampling": 0, "exact": True}
        return options | {"lossless": self.encoding.lossless, "is_batch": False}
