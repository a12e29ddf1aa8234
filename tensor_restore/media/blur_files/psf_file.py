"""A PSF to and from a picture, an array or a table of numbers."""

import re
from contextlib import closing
from itertools import islice
from pathlib import Path

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array, cast
from tensor_restore.errors import FileError, InputError, blaming
from tensor_restore.media.blur_files.bead import bead_centre, bead_without_background
from tensor_restore.media.blur_files.matrix_file import MATRIX_FORMATS, read_matrix
from tensor_restore.media.disk.atomic import require_regular
from tensor_restore.media.formats import suffix
from tensor_restore.media.opening import open_source
from tensor_restore.media.source import decoding
from tensor_restore.media.stills import png
from tensor_restore.media.tags.metadata import Metadata
from tensor_restore.operators.kernels import normalised, trimmed
from tensor_restore.psfs.channels import PerChannel
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.settings.psf import Psf

_FIELD = re.compile(rb"tensor-restore: a field of ([1-9]\d{0,3})x([1-9]\d{0,3}) PSFs")
_FIELD_WITHIN = 4096  # Bytes.


def read_psf(path: Path, keep_centre: bool, planes_last: bool = True) -> tuple[Psf, list[str]]:
    """The PSF, cut to its support and centred, with notes on anything that was changed.

    A MATLAB stack has its `planes_last`.
    """
    with blaming(path):
        if field := _field_in(path):
            return field, []
        psfs, notes = [], list[str]()
        arrays = [read_matrix(path)] if suffix(path) in MATRIX_FORMATS else _pictures(path, notes)
        if suffix(path) == "mat" and arrays[0].ndim == 3 and planes_last:
            arrays = [np.moveaxis(arrays[0], 2, 0)]
        for values in arrays:
            kernel, centre = normalised(values), None
            if not keep_centre:
                spot = (
                    _without_floor(kernel) if kernel.ndim == 2 else bead_without_background(kernel)
                )
                if spot is not None:
                    kernel = spot
                    notes.append(f"{path}: the dark background around the PSF is taken as black")
                centre = _far_centre(kernel) if kernel.ndim == 2 else bead_centre(kernel)
            if centre:
                names = ("plane", "row", "column")[-len(centre) :]
                place = ", ".join(
                    f"{name} {index}" for name, index in zip(names, centre, strict=True)
                )
                notes.append(
                    f"{path}: the PSF is off-centre, so {place} is taken as its centre "
                    "(--psf-as-is keeps the shift)"
                )
            psfs.append(
                Sampled(trimmed(kernel, centre), str(path.absolute() if kernel.ndim == 3 else path))
            )
    return PerChannel(tuple(psfs)) if len(psfs) > 1 else psfs[0], list(dict.fromkeys(notes))


def _field_in(path: Path) -> PsfGrid | None:
    """An array of four axes; or the PSFs side by side, in a file that says how many they are."""
    require_regular(path)
    if suffix(path) == "npy":
        with decoding(".npy"):
            values = np.load(path, mmap_mode="r")
        return PsfGrid.of(values) if values.ndim == 4 and values.shape[3] > 4 else None
    with path.open("rb") as file:
        said = _FIELD.search(file.read(_FIELD_WITHIN))
    if not said:
        return None
    mosaic = read_matrix(path) if suffix(path) in MATRIX_FORMATS else _pictures(path, [])[0]
    rows, columns = map(int, said.groups())
    if mosaic.ndim != 2 or np.remainder(mosaic.shape, (rows, columns)).any():
        raise InputError(f"it is said to hold {rows}x{columns} PSFs, but its size does not fit")
    return PsfGrid.of(mosaic.reshape(rows, len(mosaic) // rows, columns, -1).swapaxes(1, 2))


def _without_floor(kernel: Array) -> Array | None:
    """A spot photographed in a large frame: its faint background would outweigh it."""
    rim = np.concatenate([kernel[0], kernel[-1], kernel[:, 0], kernel[:, -1]])
    floor, scatter = float(np.median(rim)), float(rim.std())
    bright = kernel > floor + max(5 * scatter, 0)
    faint = abs(floor) + scatter < 0.1 * kernel.max() and abs(rim).mean() * kernel.size > 0.02
    # The tail of a true PSF rises steadily inwards, where a background stays level.
    if min(kernel.shape) < 32 or not faint or not 0 < bright.mean() < 0.2:
        return None
    return normalised(np.where(bright, kernel - floor, 0))


def _far_centre(kernel: Array) -> tuple[int, int] | None:
    """The centre of mass, if the middle of the frame lies outside the PSF altogether."""
    centre, outside = [], False
    for axis in (1, 0):
        mass = abs(kernel).sum(axis=axis) / abs(kernel).sum()
        middle, mean = len(mass) // 2, float(mass @ np.arange(len(mass)))
        first, last = np.searchsorted(np.cumsum(mass), [0.02, 0.98])
        outside |= abs(mean - middle) >= 2 and not first <= middle <= last
        centre.append(int(mean + 0.5 + 1e-9))
    return (centre[0], centre[1]) if outside else None


def _pictures(path: Path, notes: list[str]) -> list[Array]:
    """One picture or stack; or one for each channel, where those are not a picture's colours."""
    axes = None
    if suffix(path) == "npy":
        with decoding(".npy"):
            shape = np.load(path, mmap_mode="r").shape
        axes = "HWC" if len(shape) == 3 and shape[2] <= 4 and shape[2] < min(shape[:2]) else None
    with closing(open_source(path, axes, volume=axes is None)) as source:
        if source.has_more_parts or (
            source.count > 1 and source.kind not in ("tif", "npy", "fits")
        ):
            raise InputError("a PSF must be a single picture, or a stack as TIFF, FITS or .npy")
        frames = list(islice(source.frames(), source.count // source.pictures))
        if any(frame.blank is not None for frame in frames):
            raise InputError("the PSF holds NaN, or pixels that are marked as no data")
        notes += [f"{path}: {text}" for text in (*source.notes, *source.warnings)]
        shown = (f.components[0] * (1.0 if f.alpha is None else f.alpha / 1.0) for f in frames)
        stack = np.stack(list(shown), dtype=np.float64)
        apart = "C" in source.axes.partition("H")[0] or (len(stack) > 1 and source.channels_apart)
    channels = list(np.moveaxis(stack, 3, 0)) if apart else [stack.mean(axis=3)]
    return [channel if len(channel) > 1 else channel[0] for channel in channels]


def write_psf(path: Path, name: Path, psf: Psf | None) -> None:
    """To `path` in the format of `name`, so that `read_psf` gives it back as it is."""
    # With a black rim, no part of it can be taken for a background.
    framed, said = np.pad(psf.kernel() if psf else np.ones((1, 1)), 1), ""
    if isinstance(psf, PsfGrid):
        rims = [(0, 0), (0, 0), (2, 2), (2, 2)]
        framed = np.pad(psf.kernels, rims) if suffix(name) == "npy" else psf.mosaic()
        said = f"tensor-restore: {psf}"
    if framed.ndim == 3 and suffix(name) not in ("npy", "tif", "tiff"):
        raise FileError(name, "a 3-D PSF needs .tif or .npy")
    with blaming(name), path.open("wb") as file:
        if suffix(name) == "npy":
            np.save(file, framed)
        elif suffix(name) in ("csv", "txt"):
            np.savetxt(file, framed, "%.9g", "," if suffix(name) == "csv" else " ", header=said)
        elif suffix(name) == "png":
            pixels = cast(framed * (65535 / framed.max()), np.uint16)
            file.write(png.encode(pixels, Metadata(comment=said.encode())))
        else:
            values, description = framed.astype(np.float32), said or None
            late.tifffile.imwrite(file, values, photometric="minisblack", description=description)
