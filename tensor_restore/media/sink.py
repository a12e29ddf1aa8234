"""What every writer offers, and how floats become the numbers that a file holds."""

import shutil
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.arrays import Array, cast, white_level
from tensor_restore.errors import FileError, InputError
from tensor_restore.media.source import Frame, Source
from tensor_restore.media.tags.xmp import with_mark
from tensor_restore.settings.encoding import Encoding


@dataclass(frozen=True)
class Destination:
    """Write to `path` as `kind`, such as "jpg". A picture saved as an array takes `floats`."""

    path: Path
    kind: str
    encoding: Encoding
    floats: DTypeLike = np.float32


class Sink(ABC):
    """An open output. `scale` takes the source's numbers to the file's."""

    lossy = False

    def __init__(self, destination: Destination, source: Source) -> None:
        if source.kind == "pdf" != destination.kind:
            raise FileError(source.path, "is a PDF; write .pdf, or export it as pictures first")
        if destination.kind == "pdf" != source.kind:
            raise InputError("a PDF is written only from a PDF")
        if source.has_more_parts and destination.kind != "tif":
            raise InputError(
                "holds one picture or stack, but the input has several positions or sizes of page; "
                "write .tif, or pick a page with --frames 0:1"
            )
        self.path, self.source = destination.path, source
        self.kind, self.encoding = destination.kind, destination.encoding
        self.mark(restored=False)
        self.warnings: list[str] = []

    def mark(self, restored: bool) -> None:
        """Set whether the file says that it is restored. Call it before the first frame."""
        carried = self.source.metadata
        self.restored, self.metadata = (
            restored,
            replace(carried, xmp=with_mark(carried.xmp, restored)),
        )

    @abstractmethod
    def write(self, frame: Frame) -> None:
        """Append a frame whose components have been through `store`."""

    @abstractmethod
    def finish(self) -> None: ...

    def close(self) -> None:  # noqa: B027 (some writers hold nothing open)
        """Release files and processes, finished or not."""

    def keep_source(self) -> bool:
        """In place of any frame: hold the source's very bytes, if this format can."""
        source = self.source
        if source.kind != self.kind or source.is_packed or source.part_name:
            return False
        if not source.path.is_file():  # A frame sequence.
            return False
        self.close()
        shutil.copyfile(source.path, self.path)
        return True

    def conclude(self) -> None:  # noqa: B027 (most files are whole with their last part)
        """Once the writers of all the source's parts are finished."""

    def following(self, part: Source) -> "Sink":
        """Once this is finished, the writer of the source's next part, into the same file."""
        raise NotImplementedError

    def store(self, values: Array) -> Array:
        """Floats in the source's units, as the file will hold them. May overwrite `values`."""
        if self.scale != 1:
            values *= self.scale
        return cast(values, self.dtype, self._top)

    def hold(self, dtype: DTypeLike, white: float | None = None) -> None:
        """Set the file's sample type; `white` if that is below the type's largest value."""
        self.dtype, self._top = np.dtype(dtype), white
        raw_numbers = self.dtype == self.source.dtype and self.dtype not in (np.uint8, np.uint16)
        self.scale = 1.0 if raw_numbers else (white or white_level(dtype)) / self.source.white
        if self.dtype.kind != "f" and self.source.peak > self.source.white:
            self.warnings.append(
                f"the input's values reach {self.source.peak:.4g}, but 1 is white here and "
                "the rest is clipped; scale the input, or write .npy or .tif"
            )
        elif self.dtype.kind == "u" and self.source.has_negatives:
            self.warnings.append("negative values are clipped to black; write .npy or .tif")

    def widen(self) -> bool:
        """Before the first frame: hold floats in the source's units, if the file can and may."""
        if self.kind not in ("tif", "npy", "fits") or self.encoding.bit_depth:
            return False
        self.dtype, self._top, self.scale = np.dtype(np.float32), None, 1.0
        return True

    def note_depth(self, bits: int) -> None:
        """Warn if `bits` cannot hold the source's depth."""
        if bits < source_bits(self.source):
            had = "floating point" if self.source.dtype.kind == "f" else source_bits(self.source)
            self.warnings.append(f"the depth is reduced from {had} to {bits} bits")

    def require_grey_or_rgb(self) -> None:
        if self.source.shape[2] not in (1, 3):
            raise InputError(f"cannot hold {self.source.shape[2]} channels; write .npy or .tif")

    def carry(self, *fields: str, alpha: bool = False, sound: bool = False) -> None:
        """Name what this file holds of the source's `Metadata`. All else gets a warning."""
        source = self.source
        lost = ["alpha channel"] if source.has_alpha and not alpha else []
        lost += source.metadata.names(besides=fields)
        lost += ["sound"] if source.has_sound and not sound else []
        lost += ["Lab colours, which become sRGB"] if source.lab_type and self.kind != "tif" else []
        if lost:
            self.warnings.append(f"this format has no room for the input's {' or '.join(lost)}")
        if source.metadata.uncarried:
            self.warnings.append(f"dropped from the input: {', '.join(source.metadata.uncarried)}")


def source_bits(source: Source) -> int:
    if source.lab_type:
        return 8 * source.lab_type.itemsize
    return 32 if source.dtype.kind == "f" else int(source.white).bit_length()
