"""A small file of each readable format, with all the metadata that the format can hold."""

import io
import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import tifffile
from PIL import Image, PngImagePlugin

from tests.tools import make_clip, write_dng

XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
IPTC = b"\x1c\x02\x78\x00\x0bOur caption"


def xmp(attributes='xmp:Label="Our label"', body=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" {attributes}>{body}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def exif(orientation=1):
    tags = Image.Exif()
    tags[0x013B], tags[0x0112] = "Our artist", orientation
    return tags.tobytes()


def profile(gamma=1.8):
    primaries = [0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1]
    made = imagecodecs.cms_profile(
        "rgb", whitepoint=[0.3127, 0.329, 1], primaries=primaries, gamma=gamma
    )
    return made[:24] + struct.pack(">6H", 2001, 1, 1, 0, 0, 0) + made[36:]


def box(name, body):
    return (8 + len(body)).to_bytes(4) + name + body


def resource(number, body):
    return b"8BIM" + struct.pack(">H2xI", number, len(body)) + body + bytes(len(body) % 2)


def jpeg(pixels, **more):
    block = b"Photoshop 3.0\0" + resource(1028, IPTC)
    options = {"icc_profile": profile(), "exif": exif(), "xmp": xmp(), "quality": 95}
    options["extra"] = b"\xff\xed" + (len(block) + 2).to_bytes(2) + block
    Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", **options | more)
    return file.getvalue()


def _by_pillow(path, pixels, animated=False):
    (texts := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", xmp())
    more = {"save_all": True, "append_images": [Image.fromarray(pixels[::-1])]} if animated else {}
    Image.fromarray(pixels).save(
        path, icc_profile=profile(), exif=exif(), xmp=xmp(), pnginfo=texts, **more
    )


def _animated(path, pixels):
    _by_pillow(path, pixels, animated=True)


def _heic(path, pixels):
    file = pillow_heif.from_pillow(Image.fromarray(pixels))
    file.info.update(icc_profile=profile(), exif=exif(), xmp=xmp())
    file.save(path)


def _tags():
    return [(315, 2, 0, "Our artist"), (700, 1, len(xmp()), xmp()), (33723, 7, len(IPTC), IPTC)]


def _tiff(path, pixels):
    tifffile.imwrite(path, pixels, iccprofile=profile(), extratags=_tags())


def _dng(path, pixels):
    write_dng(path, pixels / 255, first=_tags())


def _jpeg_2000(path, pixels):
    header = box(b"ihdr", struct.pack(">IIHBB2x", *pixels.shape, 8 * pixels.itemsize - 1, 7))
    parts = [
        box(b"jP  ", b"\r\n\x87\n"),
        box(b"ftyp", b"jp2 \0\0\0\0jp2 "),
        box(b"jp2h", header + box(b"colr", b"\2\0\0" + profile())),
        box(b"uuid", XMP_UUID + xmp()),
        box(b"uuid", b"JpgTiffExif->JP2" + exif()[6:]),
        box(b"uuid", bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38") + IPTC),
        box(b"jp2c", imagecodecs.jpeg2k_encode(pixels, level=0, codecformat="j2k")),
    ]
    path.write_bytes(b"".join(parts))


def _psd(path, pixels):
    parts = (1028, IPTC), (1039, profile()), (1058, exif()[6:]), (1060, xmp())
    resources, planes = b"".join(resource(*one) for one in parts), pixels.transpose(2, 0, 1)
    head = struct.pack(">H6xHIIHH4xI", 1, *planes.shape, 8 * pixels.itemsize, 3, len(resources))
    path.write_bytes(
        b"8BPS" + head + resources + bytes(6) + planes.astype(f">u{pixels.itemsize}").tobytes()
    )


def _jpeg_xl(path, pixels):
    path.write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg(pixels)))


def _bmp(path, pixels):
    rows = pixels[::-1, :, ::-1].tobytes()
    header = struct.pack(
        "<IiiHH40x4s52xII4x",
        124,
        *pixels.shape[1::-1],
        1,
        24,
        b"DEBM",
        124 + len(rows),
        len(profile()),
    )
    path.write_bytes(
        struct.pack("<2sI4xI", b"BM", 138 + len(rows), 138) + header + rows + profile()
    )


def _gif(path, pixels):
    Image.fromarray(pixels).save(path)
    pieces = (profile()[start : start + 255] for start in range(0, len(profile()), 255))
    icc = b"\x21\xff\x0bICCRGBG1012" + b"".join(bytes([len(one)]) + one for one in pieces) + b"\0"
    text = b"\x21\xff\x0bXMP DataXMP" + xmp() + bytes([1, *range(255, -1, -1), 0])
    path.write_bytes(path.read_bytes()[:-1] + icc + text + b";")


def _film(path, pixels):
    make_clip(path, frames=3)
    chunk = b"_PMX" + len(xmp()).to_bytes(4, "little") + xmp()
    with path.open("ab") as file:
        file.write(chunk if path.suffix == ".avi" else box(b"uuid", XMP_UUID + xmp()))


def _deep(write):
    return lambda path, pixels: write(path, pixels * np.uint16(257))


ALL = "icc", "exif", "xmp", "iptc"
HOLDERS = {
    "a.jpg": (lambda path, pixels: Path(path).write_bytes(jpeg(pixels)), ALL),
    "a.png": (_by_pillow, ALL[:3]),
    "a.webp": (_by_pillow, ALL[:3]),
    "a.avif": (_by_pillow, ALL[:3]),
    "a.heic": (_heic, ALL[:3]),
    "a.tif": (_tiff, ALL),
    "a.dng": (_dng, ALL[1:]),
    "a.jp2": (_jpeg_2000, ALL),
    "deep.jp2": (_deep(_jpeg_2000), ALL),
    "a.psd": (_psd, ALL),
    "deep.psd": (_deep(_psd), ALL),
    "a.jxl": (_jpeg_xl, ALL[:3]),
    "a.bmp": (_bmp, ("icc",)),
    "a.gif": (_gif, ("icc", "xmp")),
    "moving.webp": (_animated, ALL[:3]),
    "moving.png": (_animated, ALL[:3]),
    "moving.avif": (_animated, ALL[:3]),
    "moving.mp4": (_film, ("xmp",)),
    "moving.mov": (_film, ("xmp",)),
    "moving.avi": (_film, ("xmp",)),
}
# These have no place for any of the four. The headers of FITS, XISF and DICOM have own tests.
BARE = "npy fits fz xisf dcm dicom ppm pbm pnm pfm j2k tga pcx qoi sgi dpx exr hdr".split()
