"""Grey DICOM, in the units that its rescale tags state."""

import warnings
from pathlib import Path

import numpy as np
import pydicom
from pydicom.pixels.processing import apply_modality_lut
from pydicom.pixels.utils import pixel_array
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian

from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import Still
from tensor_restore.media.tags.metadata import Metadata


def read(path: Path, layout: ArrayLayout) -> Still:
    with decoding("DICOM"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of tags that break the standard, and that we never use.
        file = pydicom.dcmread(path)
        colours = file.get("PhotometricInterpretation")
        if colours not in ("MONOCHROME1", "MONOCHROME2"):
            raise InputError("only plain grey DICOM can be read; export it as PNG or TIFF")
        require_size(file.Rows, file.Columns, 1)
        # Old scanners leave out what they take for granted.
        syntax = ImplicitVRLittleEndian if file.original_encoding[0] else ExplicitVRLittleEndian
        file.file_meta.setdefault("TransferSyntaxUID", syntax)
        file.setdefault("SamplesPerPixel", 1)
        file.setdefault("PixelRepresentation", 0)
        file.setdefault("BitsStored", file.BitsAllocated)
        stored = pixel_array(file)
        frames = as_frames(stored.astype(stored.dtype.name), "THW" if stored.ndim == 3 else None)
        scales = [_scale_of(file, index) for index in range(len(frames))]
        if any(scales):
            pairs = zip(frames, scales, strict=True)
            frames = _narrowest(np.array([_rescaled(*pair) for pair in pairs]), scales)
    still = Still(path, frames, Metadata(inverted=colours == "MONOCHROME1"))
    still.is_photo, still.is_measurement = False, True
    still.notes.append("the values are in the DICOM's own units; its header is not carried over")
    return still


def _scale_of(file: pydicom.Dataset, frame: int) -> pydicom.Dataset | None:
    """Enhanced DICOM states it in a functional group: the frame's own, or one for all."""
    groups = [
        *(file.get("PerFrameFunctionalGroupsSequence") or [])[frame : frame + 1],
        *(file.get("SharedFunctionalGroupsSequence") or []),
    ]
    places = [one for group in groups for one in group.get("PixelValueTransformationSequence", [])]
    names = "RescaleSlope", "RescaleIntercept", "ModalityLUTSequence"
    return next((one for one in (*places, file) if any(name in one for name in names)), None)


def _line(scale: pydicom.Dataset | None) -> tuple[float, float]:
    stated = scale or pydicom.Dataset()
    return float(stated.get("RescaleSlope") or 1), float(stated.get("RescaleIntercept") or 0)


def _rescaled(stored: Array, scale: pydicom.Dataset | None) -> Array:
    if scale and scale.get("ModalityLUTSequence"):
        return np.asarray(apply_modality_lut(stored, scale), np.float64)
    slope, offset = _line(scale)
    return stored * slope + offset


def _narrowest(values: Array, scales: list[pydicom.Dataset | None]) -> Array:
    """As the narrowest signed type that holds them."""
    if all(number.is_integer() for scale in scales for number in _line(scale)):
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= values.min() and values.max() <= np.iinfo(dtype).max:
                return np.asarray(values, dtype)
    return np.asarray(values, np.float32)
