"""NumPy's .npy, read and written a frame at a time. Nothing is ever unpickled."""

import math
import struct
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from tensor_restore.arrays import as_volumes
from tensor_restore.errors import InputError
from tensor_restore.media.sink import Destination
from tensor_restore.media.source import (
    ArrayLayout,
    Frame,
    IndexedSource,
    Source,
    decoding,
    require_size,
    sizes_of,
)
from tensor_restore.media.stills.sinks import PictureSink

SIGNATURE = b"\x93NUMPY"
_HEADER_BYTES = 128


class ArrayFile(IndexedSource):
    kind = "npy"

    def __init__(self, path: Path, layout: ArrayLayout) -> None:
        super().__init__(path)
        with decoding(".npy"), path.open("rb") as file:
            old = npy_format.read_magic(file) == (1, 0)
            read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
            self._stored_shape, self._fortran, self._stored_dtype = read(file)
            self._start = file.tell()
        shape, dtype = self._stored_shape, self._stored_dtype
        if dtype.kind not in "biuf":
            raise InputError(f"must hold real numbers, not {dtype}")
        self._axes = layout.of(shape)
        sizes = dict(zip(self._axes, shape, strict=True))
        require_size(sizes["H"], sizes["W"], sizes.get("C", 1))
        if path.stat().st_size < self._start + math.prod(shape) * dtype.itemsize:
            raise InputError("is a truncated .npy file")
        self._depth = sizes.get("Z", 1)
        self.inspect(sizes.get("T", 1) * self._depth, self._axes, self._depth)

    def read(self, index: int) -> Frame:
        # Mapped afresh each time: a lasting map would keep every frame resident.
        order = "F" if self._fortran else "C"
        stored = np.memmap(
            self.path, self._stored_dtype, "r", self._start, self._stored_shape, order
        )  # type: ignore[call-overload]
        frame = as_volumes(stored, self._axes)[divmod(index, self._depth)]
        if frame.dtype.kind == "b":
            return Frame((np.where(frame, np.uint8(255), np.uint8(0)),))
        return Frame((np.array(frame, frame.dtype.newbyteorder("="), order="C"),))


read = ArrayFile


class Writer(PictureSink):
    """An array keeps its dtype; a picture becomes floats from 0 to 1.

    Frames go to their places one at a time, and the header states their number at the end.
    """

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        kept = isinstance(source, ArrayFile) or source.dtype.kind == "f"
        self.choose_depth((8, 16, 32), source.dtype if kept else destination.floats)
        self.carry()
        self._axes, self._count = source.axes, 0
        self._file = self.path.open("wb")
        self._file.write(bytes(_HEADER_BYTES))

    def write(self, frame: Frame) -> None:
        pixels, sizes = self.with_blanks(frame), sizes_of(self.source)
        leading = self._axes.partition("H")[0]
        place = dict(zip("TZ", divmod(self._count, self.source.depth), strict=True))
        for channel, part in enumerate(np.moveaxis(pixels, 2, 0) if "C" in leading else [pixels]):
            index = 0
            for axis in leading or "T":
                index = index * sizes[axis] + (place | {"C": channel})[axis]
            self._file.seek(_HEADER_BYTES + index * part.nbytes)
            self._file.write(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        self._count += 1

    def close(self) -> None:
        self._file.close()

    def finish(self) -> None:
        sizes = sizes_of(self.source) | {"T": self._count // self.source.depth}
        axes = self._axes if sizes["T"] == 1 or "T" in self._axes else "T" + self._axes
        shape = tuple(sizes[axis] for axis in axes)
        fields = repr({"descr": self.dtype.str, "fortran_order": False, "shape": shape})
        length = _HEADER_BYTES - 10
        self._file.seek(0)
        self._file.write(SIGNATURE + struct.pack("<BBH", 1, 0, length))
        self._file.write(fields.ljust(length - 1).encode() + b"\n")
        self.close()
