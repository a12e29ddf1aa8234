"""Reads single pictures: PNG, and whatever Pillow or imageio can decode."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Metadata, bare_exif, take_orientation, upright
from tensor_restore.media.source import Frame, IndexedSource, decoding, require_size
from tensor_restore.media.stills import png

# `require_size` takes the place of Pillow's own limit, which refuses real photographs.
Image.MAX_IMAGE_PIXELS = None
# EPS would run Ghostscript; the others are only recognised, not decoded.
_NOT_PICTURES = ("EPS", "MPEG", "WMF", "BUFR", "GRIB", "HDF5")
_PLAIN_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L")
_ONLY_MAIN = "only the main picture is kept, not the previews or gain maps stored with it"
_PNM_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 3 + rb"\s")


class Still(IndexedSource):
    """Decoded pixels of shape (T, H, W, C). With 2 or 4 channels the last is alpha."""

    def __init__(self, path: Path, pixels: Array, metadata: Metadata) -> None:
        super().__init__(path)
        self._pixels = pixels
        self._orientation, self.metadata = take_orientation(metadata)
        self.inspect(len(pixels))

    def read(self, index: int) -> Frame:
        pixels = upright(self._pixels[index], self._orientation)
        if pixels.shape[2] in (2, 4):
            return Frame((pixels[..., :-1],), pixels[..., -1:])
        return Frame((pixels,))


def open_png(path: Path) -> Still:
    with decoding("PNG"):
        pixels, metadata = png.decode(path.read_bytes())
    return Still(path, as_frames(pixels, None), metadata)


def open_dicom(path: Path) -> Still:
    try:
        from imageio.plugins.dicom import load_lib
    except ImportError as error:  # imageio has announced that it will remove this reader.
        raise InputError("this imageio cannot read DICOM; export it as PNG or TIFF") from error
    # imageio takes planar colour, palettes and inverted grey for plain grey.
    if b"MONOCHROME2" not in path.read_bytes():
        raise InputError("only plain grey DICOM can be read; export it as PNG or TIFF")
    with decoding("DICOM"), path.open("rb") as file:
        pixels = np.asarray(load_lib().SimpleDicomReader(file).get_numpy_array())  # type: ignore[no-untyped-call]
    return Still(path, as_frames(pixels, "THW" if pixels.ndim == 3 else None), Metadata())


def open_heif(path: Path) -> Still:
    try:
        import pillow_heif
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
    still = Still(path, as_frames(pixels, None), metadata)
    if len(file) > 1 or info.get("aux") or info.get("depth_images"):
        still.warn(_ONLY_MAIN)
    return still


def open_with_pillow(path: Path) -> Still | None:
    """None if the file is an animation, or no picture that Pillow knows."""
    with decoding("image"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of odd EXIF tags, which are only copied.
        try:
            image = Image.open(path)
        except UnidentifiedImageError:
            return None
        with image:
            kind = image.format or ""
            animated = kind in ("GIF", "WEBP", "AVIF", "FLI") and getattr(image, "n_frames", 1) > 1
            if animated or kind in _NOT_PICTURES:
                return None
            require_size(image.height, image.width)
            pixels = _deep_pixels(path, kind)
            if pixels is None:
                image.load()
            metadata, ink = _metadata(image), image.mode == "CMYK"
            if pixels is None:
                pixels = np.asarray(_plain(image, metadata.icc))
    still = Still(path, as_frames(pixels, None), replace(metadata, icc=None) if ink else metadata)
    if ink:
        still.warn("CMYK was converted to RGB")
    if kind == "MPO":
        still.warn(_ONLY_MAIN)
    return still


def _metadata(image: Image.Image) -> Metadata:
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
    return Metadata(
        info.get("icc_profile"), exif, xmp, (dpi[0], dpi[1]) if stated else None, comment
    )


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
