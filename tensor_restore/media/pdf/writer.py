"""Puts restored pictures in the place of a PDF's own.

qpdf holds every replaced stream in memory. So each is appended to a copy of the file, as the
standard's incremental update, and qpdf then writes that copy out without the old ones.
"""

import functools
import io
import re
import shutil
import tempfile
import zlib
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from PIL import Image

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.pdf.pictures import JPEG, JPEG_2000, filters_of
from tensor_restore.media.pdf.reader import MARK, Document, Scan
from tensor_restore.media.sink import Destination, Sink
from tensor_restore.media.source import Frame, Source

_LOSSY = (JPEG, JPEG_2000)
_SEARCHED_BYTES = 1 << 12
_OF_THE_CODING = "/Filter", "/DecodeParms", "/Length", "/DL", "/SMaskInData"


class Writer(Sink):
    """One writer serves each picture in turn."""

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        if self.encoding.bit_depth or source.span:
            raise InputError("--bit-depth and --frames are not for a PDF")
        assert isinstance(source, Document)
        self._document, self._places = source, dict[tuple[int, int], int]()
        self._scratch = ExitStack()

    def following(self, part: Source) -> "Writer":
        self.source = part
        self.hold(part.dtype)
        return self

    def keep_source(self) -> bool:
        return True

    @functools.cached_property
    def _updated(self) -> IO[bytes]:
        copy = tempfile.TemporaryFile(dir=self.path.parent)  # noqa: SIM115
        self._scratch.push(copy)
        with self._document.path.open("rb") as file:
            # Offsets count from the header, whatever stands before it.
            file.seek(file.read(_SEARCHED_BYTES).index(b"%PDF-"))
            shutil.copyfileobj(file, copy)
            file.seek(max(file.tell() - _SEARCHED_BYTES, 0))
            self._last_table = int(re.findall(rb"startxref\s+(\d+)", file.read())[-1])
        copy.write(b"\n")
        return copy

    def write(self, frame: Frame) -> None:
        assert isinstance(self.source, Scan)
        for stream, rows in self.source.strips:
            self._replace(stream, frame.components[0][rows])

    def _replace(self, old: Any, pixels: Array) -> None:
        pdf = late.pikepdf
        lossy = any(one in _LOSSY for one in filters_of(old)) and not self.encoding.lossless
        if lossy:
            picture = Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
            picture.save(file := io.BytesIO(), "JPEG", quality=self.encoding.quality, subsampling=0)
            data = file.getvalue()
        else:
            data = zlib.compress(np.ascontiguousarray(pixels, f">u{pixels.itemsize}").data)
        space = pdf.Name.DeviceRGB if pixels.shape[2] > 1 else pdf.Name.DeviceGray
        own = {name: value for name, value in old.items() if name not in _OF_THE_CODING}
        own = {"/ColorSpace": space} | own | {"/BitsPerComponent": 8 * pixels.itemsize, MARK: True}
        own |= {
            "/Height": pixels.shape[0],
            "/Width": pixels.shape[1],
            "/Filter": pdf.Name(JPEG if lossy else "/FlateDecode"),
            "/Length": len(data),
        }
        updated = self._updated
        self._places[old.objgen] = updated.tell()
        updated.write(b"%d %d obj\n%s\nstream\n" % (*old.objgen, pdf.Dictionary(own).unparse()))
        updated.writelines([data, b"\nendstream\nendobj\n"])

    def finish(self) -> None:
        """The file is written by `conclude`."""

    def conclude(self) -> None:
        document, pdf = self._document, late.pikepdf
        if not self._places:
            shutil.copyfile(document.path, self.path)
            return
        if document.is_signed:
            self.warnings.append("the input is signed, and its signature does not hold for this")
        updated, old = self._updated, document.pdf.trailer
        table = updated.tell()
        updated.write(b"xref\n")
        for (number, generation), place in sorted(self._places.items()):
            updated.write(b"%d 1\n%010d %05d n \n" % (number, place, generation))
        trailer = {name: old[name] for name in ("/Size", "/Root", "/Info", "/ID") if name in old}
        text = pdf.Dictionary(trailer | {"/Prev": self._last_table}).unparse()
        updated.write(b"trailer\n%s\nstartxref\n%d\n%%%%EOF\n" % (text, table))
        updated.seek(0)
        try:
            with pdf.open(updated, attempt_recovery=False) as whole, self.path.open("wb") as file:
                as_they_are = pdf.StreamDecodeLevel.none
                whole.save(
                    file,
                    compress_streams=False,
                    stream_decode_level=as_they_are,
                    fix_metadata_version=False,
                )
        except pdf.PdfError as error:
            raise InputError(f"cannot be written, since the input is damaged ({error})") from error

    def close(self) -> None:
        self._scratch.close()
