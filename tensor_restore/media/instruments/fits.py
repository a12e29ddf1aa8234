"""FITS, through the extra [fits]. Rows keep the file's order, as in astropy."""

import gzip
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, Shape, as_volumes
from tensor_restore.errors import InputError, missing_extra
from tensor_restore.media.formats import head_of
from tensor_restore.media.instruments.mosaics import pattern_of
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
from tensor_restore.media.tags.metadata import Metadata
from tensor_restore.media.tags.xmp import MARK

# Names by which an extension says that it is a picture; and that it only describes one.
_PICTURES = re.compile(
    r"(SCI|SCIENCE|IMAGE|DATA|FLUX|CCD|CHIP|AMP|RED|GREEN|BLUE)[ _-]?\d*|(IM|DET)[ _-]?\d+",
    re.IGNORECASE,
)
_COMPANIONS = re.compile(
    r"ERR|DQ|VAR|IVAR|WHT|WEIGHT|MASK|FLAG|UNCERT|SIGMA|RMS|CTX|CON|PSF|BKG|AREA|SAMP|TIME|EXP"
    r"|STAT|QUAL|NOISE",
    re.IGNORECASE,
)
# These describe the old numbers.
_STALE_CARDS = ("BZERO", "BSCALE", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")


def _astropy() -> ModuleType:
    try:
        module: ModuleType = late.fits
    except ImportError as error:
        raise missing_extra("FITS", "fits", "astropy") from error
    return module


def _open(path: Path) -> Any:
    """With the numbers as they are stored."""
    return _astropy().open(
        path, do_not_scale_image_data=True, ignore_blank=True, uint=False, lazy_load_hdus=False
    )


@dataclass(frozen=True)
class _Scaling:
    """physical = `zero` + `scale`·stored, except for the stored value `blank`."""

    scale: float
    zero: float
    blank: int | None

    @classmethod
    def of(cls, header: Any) -> "_Scaling":
        blank = header.get("BLANK") if header["BITPIX"] > 0 else None
        return cls(header.get("BSCALE", 1), header.get("BZERO", 0), blank)

    def physical(self, stored: Array) -> Array:
        native = stored.astype(stored.dtype.newbyteorder("="))
        if (self.scale, self.zero) == (1, 0):
            return native
        if (
            self.scale == 1
            and native.dtype.kind == "i"
            and self.zero == -int(np.iinfo(native.dtype).min)
        ):
            unsigned = native.view(f"u{native.itemsize}")  # The standard's way to store these.
            return np.asarray(unsigned + unsigned.dtype.type(self.zero))
        return np.asarray(
            self.zero + self.scale * native.astype(np.float64), np.result_type(native, np.float32)
        )


def _science(hdus: dict[int, Any]) -> list[int]:
    """The extensions that say they are pictures; or else the first, and those of its name."""

    def says_so(hdu: Any) -> bool:
        role = hdu.header.get("HDUCLAS2")
        return role == "DATA" if role else bool(_PICTURES.fullmatch(hdu.name))

    def family(hdu: Any) -> str:
        return str(hdu.name).rstrip("0123456789")

    if saying := [n for n, hdu in hdus.items() if n == 0 or says_so(hdu)]:
        return saying
    first = next((n for n, hdu in hdus.items() if not _COMPANIONS.match(hdu.name)), min(hdus))
    kin = (n for n, hdu in hdus.items() if family(hdu) and family(hdu) == family(hdus[first]))
    return sorted({first, *kin})


class Fits(IndexedSource):
    """The first picture, and any later ones like it, such as a mosaic's other chips."""

    kind = "fits"

    def __init__(self, path: Path, layout: ArrayLayout) -> None:
        super().__init__(path)
        _astropy()
        with decoding("FITS"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", ".*truncated.*|.*Error validating header.*")
            self.hdus = _open(path)
        try:
            with decoding("FITS"):
                self._describe(layout)
        except BaseException:
            self.close()
            raise

    def _describe(self, layout: ArrayLayout) -> None:
        pictures = [
            n
            for n, hdu in enumerate(self.hdus)
            if hdu.is_image and sum(size > 1 for size in hdu.shape) > 1
        ]
        if not pictures:
            raise InputError("holds no picture")
        science = _science({n: self.hdus[n] for n in pictures})
        first = self.hdus[science[0]]
        alike = ("BITPIX", "BSCALE", "BZERO")
        self.places = [
            n
            for n in science
            if self.hdus[n].shape == first.shape
            and all(self.hdus[n].header.get(k) == first.header.get(k) for k in alike)
        ]
        if others := [f"{n} ({self.hdus[n].name})" for n in pictures if n not in self.places]:
            self.warn(
                f"only extension {science[0]} and those like it are worked on, not "
                f"{', '.join(others)}"
            )
        self._shape: Shape = (*(size for size in first.shape[:-2] if size > 1), *first.shape[-2:])
        require_size(self._shape[-2], self._shape[-1], 1)
        colour = self._shape[:-2] == (3,) and not layout.volume and not layout.axes
        usual = "CHW" if colour else ("TZHW" if layout.volume else "ZTHW")[-len(self._shape) :]
        self._axes = ArrayLayout(layout.axes or usual).of(self._shape)
        times, self._depth = as_volumes(np.broadcast_to(0, self._shape), self._axes).shape[:2]
        self.frames_each = times * self._depth
        axes = self._axes if "T" in self._axes or len(self.places) == 1 else "T" + self._axes
        self.inspect(len(self.places) * self.frames_each, axes, self._depth)
        self.channels_apart = not colour
        self.metadata, self.pictures = Metadata(fits_header=True), len(self.places)
        headers = first.header, self.hdus[0].header
        stated = (
            next((h[card] for h in headers if card in h), "") for card in ("BAYERPAT", "COLORTYP")
        )
        # Programs that work out the colours often leave the card behind.
        self.mosaic = pattern_of(*stated) if self.shape[2] == 1 else ""
        factor = first.header.get("DET_SAMP", first.header.get("OVERSAMP"))
        if isinstance(factor, int | float) and factor > 1:
            self.notes.append(f"its samples are {factor:g} times finer than the detector's pixels")

    def as_frames(self, data: Array) -> Array:
        """A view (T, Z, H, W, C) of the data of one of `places`."""
        return as_volumes(data.reshape(self._shape), self._axes)

    @property
    def restored_before(self) -> bool:
        history = self.hdus[self.places[0]].header.get("HISTORY", ())
        ours = [str(line) for line in history if MARK.split()[0] in str(line)]
        return bool(ours) and ours[-1].startswith("Restored")

    def read(self, index: int) -> Frame:
        place, index = divmod(index, self.frames_each)
        hdu = self.hdus[self.places[place]]
        with decoding("FITS"):
            stored, scaling = (
                self.as_frames(hdu.data)[divmod(index, self._depth)],
                _Scaling.of(hdu.header),
            )
            values = scaling.physical(stored)
        blank = ~np.isfinite(values) if scaling.blank is None else stored == scaling.blank
        return Frame((values,), blank=blank)

    def close(self) -> None:
        self.hdus.close()


def read(path: Path, layout: ArrayLayout) -> Fits | None:
    """None for a gzip file that holds something else."""
    zipped = head_of(path).startswith(b"\x1f\x8b")
    if zipped:
        with decoding("gzip"), gzip.open(path) as file:
            if file.read(9) != b"SIMPLE  =":
                return None
            while file.read(1 << 24):  # Only its end shows that it is whole.
                pass
    source = Fits(path, layout)
    source.is_packed = zipped
    return source


class Writer(PictureSink):
    """From FITS, every header and every other extension carries over."""

    def __init__(self, destination: Destination, source: Source) -> None:
        super().__init__(destination, source)
        self._fits, self._frames = _astropy(), list[Frame]()
        self.choose_depth((8, 16, 32), np.float32 if source.dtype == np.float16 else source.dtype)
        self._original = source if isinstance(source, Fits) else None
        if self._original and self.dtype.kind == "f":
            self.scale = 1.0  # The header's units must stay true.
        self.carry("fits_header", "fits_cards")

    def write(self, frame: Frame) -> None:
        self._frames.append(replace(frame, alpha=None))

    def finish(self) -> None:
        fits, original = self._fits, self._original
        with warnings.catch_warnings(), self.path.open("wb") as file:
            warnings.simplefilter("ignore")
            if original and not original.span:
                hdus = list(original.hdus)
                for number, place in enumerate(original.places):
                    data = np.empty(hdus[place].shape, self.dtype)
                    frames = self._frames[number * original.frames_each :][: original.frames_each]
                    kind = fits.ImageHDU if place else fits.PrimaryHDU
                    hdus[place] = self._hdu(
                        kind, data, original.as_frames(data), frames, hdus[place].header
                    )
            else:
                sizes = sizes_of(self.source) | {"T": len(self._frames) // self.source.depth}
                axes = "".join(axis for axis in "TZC" if sizes[axis] > 1) + "HW"
                data = np.empty([sizes[axis] for axis in axes], self.dtype)
                header = (
                    original.hdus[original.places[0]].header
                    if original
                    else fits.Header(map(fits.Card.fromstring, self.metadata.fits_cards))
                )
                hdus = [
                    self._hdu(fits.PrimaryHDU, data, as_volumes(data, axes), self._frames, header)
                ]
                if original:
                    self.warnings.append(
                        "a piece of a cube keeps its header as it is, but no other extension"
                    )
            fits.HDUList(hdus).writeto(file, output_verify="silentfix+ignore")

    def _hdu(self, kind: Any, data: Array, volumes: Array, frames: list[Frame], header: Any) -> Any:
        header = header.copy()
        same_integers = self.dtype.kind != "f" and self.dtype == self.source.dtype
        stored_blank = header.get("BLANK") if same_integers else None
        missing = None if stored_blank is None else int(stored_blank + header.get("BZERO", 0))
        planes = (plane for volume in volumes for plane in volume)
        for plane, frame in zip(planes, frames, strict=True):
            plane[:] = self.with_blanks(frame, missing)
        for card in _STALE_CARDS:
            header.remove(card, ignore_missing=True, remove_all=True)
        hdu = kind(data, header)
        if stored_blank is not None:
            hdu.header["BLANK"] = stored_blank
        hdu.header.add_history(f"{'Restored' if self.restored else 'Written'} by {MARK}")
        return hdu
