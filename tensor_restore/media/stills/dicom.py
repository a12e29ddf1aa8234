"""Grey DICOM, in the units that its rescale tags state."""

import warnings
from pathlib import Path

import numpy as np
import pydicom
from pydicom.pixels.utils import pixel_array
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian

from tensor_restore.arrays import Array, as_frames
from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Metadata
from tensor_restore.media.source import ArrayLayout, decoding, require_size
from tensor_restore.media.stills.decoded import Still


def read(path: Path, layout: ArrayLayout) -> Still:
    with decoding("DICOM"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of tags that break the standard, and that we never use.
        file = pydicom.dcmread(path)
        if file.get("PhotometricInterpretation") != "MONOCHROME2":
            raise InputError("only plain grey DICOM can be read; export it as PNG or TIFF")
        require_size(file.Rows, file.Columns, 1)
        # Old scanners leave out what they take for granted.
        syntax = ImplicitVRLittleEndian if file.original_encoding[0] else ExplicitVRLittleEndian
        file.file_meta.setdefault("TransferSyntaxUID", syntax)
        file.setdefault("SamplesPerPixel", 1)
        file.setdefault("PixelRepresentation", 0)
        file.setdefault("BitsStored", file.BitsAllocated)
        stored = pixel_array(file, correct_unused_bits=False)
        pixels = stored.astype(stored.dtype.newbyteorder("="))
        if "RescaleSlope" in file or "RescaleIntercept" in file:
            slope, offset = file.get("RescaleSlope") or 1, file.get("RescaleIntercept") or 0
            pixels = _rescaled(pixels, float(slope), float(offset))
    still = Still(path, as_frames(pixels, "THW" if pixels.ndim == 3 else None), Metadata())
    still.is_photo = False
    return still


def _rescaled(stored: Array, slope: float, offset: float) -> Array:
    """slope·stored + offset, as the narrowest signed type that holds it."""
    values = stored * slope + offset
    if slope.is_integer() and offset.is_integer():
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= values.min() and values.max() <= np.iinfo(dtype).max:
                return np.asarray(values, dtype)
    return np.asarray(values, np.float32)
