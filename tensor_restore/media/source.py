"""What every reader offers: frames, one at a time, and what must carry over with them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import (
    Array,
    Components,
    Shape,
    real_array,
    resolve_axes,
    spread_indices,
    white_level,
)
from tensor_restore.errors import InputError, blaming
from tensor_restore.media.tags.colour_tags import LINEAR
from tensor_restore.media.tags.metadata import Metadata
from tensor_restore.media.tags.profiles import is_linear
from tensor_restore.media.tags.xmp import is_marked
from tensor_restore.settings.axes import Axes
from tensor_restore.settings.frame_range import FrameRange

MAX_PIXELS = 250_000_000
_BYTES_PER_SAMPLE = 20
_HDR_CURVES = {16: "pq", 18: "hlg"}  # By their numbers in ITU-T H.273.


@dataclass(frozen=True)
class Frame:
    """`time` and `duration` are in seconds, and None where the file has none."""

    components: Components
    alpha: Array | None = None
    time: Fraction | None = None
    duration: Fraction | None = None
    blank: Array | None = None  # Samples that hold no value, and are filled in from nearby.
    extra: Array | None = None  # Samples that are only carried, such as a scanner's infrared.
    metadata: Metadata | None = None  # Of a frame that is a file of its own.


@dataclass(frozen=True)
class ArrayLayout:
    """What an array's axes mean: `axes` as the user said, or else `hint` if that fits.

    With neither, frames are taken for the planes of a `volume` if one is wanted.
    """

    axes: Axes | None = None
    hint: Axes | None = None
    volume: bool = False

    def of(self, shape: Shape) -> Axes:
        fits = len(self.hint or "") == len(shape) and (not self.volume or "Z" in (self.hint or ""))
        return resolve_axes(shape, self.axes or (self.hint if fits else None), self.volume)


class Source(ABC):
    """An open file. `shape` is (H, W, C) as displayed, without alpha.

    `white` is the value of white, and `peak` the largest magnitude if that is far above it.
    `count` may be a little off for a video. `steps` is each component's subsampling.
    """

    shape: Shape
    dtype: np.dtype[Any]
    axes: Axes
    count: int
    white: float
    peak: float
    steps: tuple[tuple[int, int], ...] = ((1, 1),)
    has_alpha = False
    has_sound = False
    has_negatives = False
    has_blanks = False
    kind: str | None = None  # The ending under which its own format is written, if it is.
    depth = 1  # Each run of this many frames is a volume.
    channels_apart = False  # Whether its channels are separate measurements, and not colours.
    is_animation = False
    is_photo = False  # Whether it may be a camera's picture, through a curve.
    is_raw = False  # Whether it is a sensor's light under sRGB's curve, and is clipped at white.
    mosaic = ""  # The colours of a sensor's sites, row by row over the square that repeats.
    is_measurement = False  # Whether it came through no camera: a scan of a body, or a map.
    is_packed = False  # Whether a copy of the file would not be of its `kind`.
    was_inverted = False  # Whether the file holds white less these values.
    no_data: float | None = None  # The value that stands for none, where it is not NaN.
    under_mask: float | None = None  # What lies where a mask says that there is no value.
    lab_type: np.dtype[Any] | None = None  # If the file holds Lab, which is read as sRGB.
    field_order = ""  # Of an interlaced film that is restored field by field: "tff" or "bff".
    pictures = 1  # Its frames are those of this many separate pictures, one after another.
    part_name = ""  # Such as "page 2", in a file of several `parts`.
    has_more_parts = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self.metadata = Metadata()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.span: FrameRange | None = None

    @abstractmethod
    def frames(self) -> Iterator[Frame]: ...

    @abstractmethod
    def sample(self, wanted: int) -> list[Components]:
        """A few frames from all over the file."""

    def close(self) -> None:  # noqa: B027 (most readers hold nothing open)
        """Release files and processes."""

    def parts(self) -> Iterator["Source"]:
        """Itself, and then the file's pictures that have sizes or positions of their own."""
        yield self

    def select(self, span: FrameRange) -> None:
        """Keep to the frames in `span`."""
        if self.depth > 1:  # Of a time series, whole volumes; of one volume, its planes.
            if self.count == self.depth:
                self.depth = max(min(span.stop or self.count, self.count) - span.start, 1)
            else:
                span = FrameRange(span.start * self.depth, span.stop and span.stop * self.depth)
        if span.start >= self.count:
            raise InputError(f"has {self.count} frames, so --frames {span} selects none")
        self.span = span
        self.count = min(span.stop or self.count, self.count) - span.start

    @property
    def voxel(self) -> tuple[float, ...] | None:
        """(z, y, x) in micrometres, with 0 for a z that is not stated."""
        return self.metadata.calibration.voxel if self.metadata.calibration else None

    @property
    def restored_before(self) -> bool:
        return is_marked(self.metadata.xmp)

    @property
    def is_linear(self) -> bool:
        """Whether the file says that its numbers are light itself, under no curve."""
        metadata = self.metadata
        if metadata.cicp or metadata.icc:
            return metadata.cicp[1] == LINEAR if metadata.cicp else is_linear(metadata.icc or b"")
        return dict(metadata.png_chunks).get(b"gAMA") == (100_000).to_bytes(4)

    @property
    def transfer_curve(self) -> str:
        """For HDR, "pq" or "hlg". Any other curve is taken for sRGB's."""
        return _HDR_CURVES.get(self.metadata.cicp[1] if self.metadata.cicp else 0, "srgb")

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


class IndexedSource(Source):
    """A file whose frames can be read in any order."""

    @abstractmethod
    def read(self, index: int) -> Frame:
        """Its `blank` need not hold the NaNs, and nothing need be filled in."""

    def _at(self, indices: Iterable[int]) -> Iterator[Frame]:
        for index in indices:
            with blaming(self.path):
                frame = _filled(self.read(index + (self.span.start if self.span else 0)))
            self.has_blanks |= frame.blank is not None
            yield frame

    def frames(self) -> Iterator[Frame]:
        return self._at(range(self.count))

    def sample(self, wanted: int) -> list[Components]:
        return [frame.components for frame in self._at(spread_indices(self.count, wanted))]

    def inspect(self, count: int, axes: Axes | None = None, depth: int = 1) -> None:
        """Describe the file from its frames, and refuse infinity before any work is done."""
        first = self.read(0)
        self.count, self.has_alpha = count, first.alpha is not None
        self.shape, self.dtype = first.components[0].shape, first.components[0].dtype
        self.axes, self.depth = axes or axes_of(count > 1, self.shape[2]), depth
        self.channels_apart = self.shape[2] != 3 or not self.axes.endswith("C") or "Z" in self.axes
        self.white = self.peak = white_level(self.dtype)
        if self.dtype.kind == "u" and self.dtype.itemsize <= 2:
            return
        known = (frame for frame in self.frames() if frame.blank is None or not frame.blank.all())
        components = (real_array(frame.components[0], "the picture") for frame in known)
        ranges = np.array([(one.min(), one.max()) for one in components], np.float64)
        if not ranges.size:
            raise InputError("holds no values: all are NaN, or marked as no data")
        largest = float(abs(ranges).max())
        # Noise takes floats a little below black, and that is no loss.
        self.has_negatives = bool(
            ranges.min() < -0.5 * largest or (self.dtype.kind == "i" and ranges.min() < 0)
        )
        if self.dtype.kind == "f":
            self.peak = largest if largest > 1.5 else 1.0
        else:  # A wide integer type says nothing of its range.
            self.white = self.peak = next(top for top in (255, 65535, largest) if largest <= top)


def _filled(frame: Frame) -> Frame:
    """Each NaN or blank takes the nearest value."""
    values, blank = frame.components[0], frame.blank
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        blank = missing if blank is None else blank | missing
    if blank is None or not blank.any():
        return replace(frame, blank=None)
    values = values.copy()
    for plane, holes in zip(np.moveaxis(values, 2, 0), np.moveaxis(blank, 2, 0), strict=True):
        if holes.any():
            nearest = late.ndimage.distance_transform_edt(holes, None, False, True)
            plane[:] = 0 if holes.all() else plane[tuple(nearest)]
    return replace(frame, components=(values,), blank=blank)


def sizes_of(source: Source) -> dict[str, int]:
    """The length of each axis. That of T may be a little off for a video."""
    height, width, channels = source.shape
    return {
        "T": source.count // source.depth,
        "Z": source.depth,
        "H": height,
        "W": width,
        "C": channels,
    }


def axes_of(clip: bool, channels: int) -> Axes:
    if clip:
        return "THW" if channels == 1 else "THWC"
    return "HW" if channels == 1 else "HWC"


def require_size(height: int, width: int, channels: int = 3) -> None:
    """Refuse, from the header alone, a frame that no ordinary machine could hold."""
    if height * width * max(channels, 4) > 4 * MAX_PIXELS:
        gigabytes = math.ceil(height * width * channels * _BYTES_PER_SAMPLE / 1e9)
        raise InputError(
            f"{width}x{height} pixels of {channels} channels would take about {gigabytes} GB "
            f"of memory; the limit is {MAX_PIXELS // 10**6} megapixels a frame"
        )


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Decoders raise every sort of exception at a bad file; they all mean the same."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"is a damaged or truncated {kind} file ({error})") from error
