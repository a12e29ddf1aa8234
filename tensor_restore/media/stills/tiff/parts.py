"""Sorts a TIFF's pages into pictures, the masks that belong to them, and previews."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tensor_restore.errors import InputError
from tensor_restore.media.source import decoding, require_size

SENSOR_DATA = 32803, 34892  # A colour filter array, and linear raw.


@contextlib.contextmanager
def strictly() -> Iterator[None]:
    """tifffile only logs that the chain of pages is cut, and goes on with those that it has."""
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if "invalid page offset" in record.getMessage() or "corrupted" in record.getMessage():
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        with decoding("TIFF"):
            try:
                yield
            finally:  # The cut explains any other complaint.
                if errors:
                    raise ValueError(errors[0])
    finally:
        logger.removeFilter(keep)


def holds_sensor_data(path: Path) -> bool:
    """Whether it is camera raw. Its first page is then mostly a preview."""
    with contextlib.suppress(InputError), strictly(), tifffile.TiffFile(path) as file:
        first = file.pages.first
        return any(one.keyframe.photometric in SENSOR_DATA for one in (first, *(first.pages or ())))
    return False


@dataclass
class Part:
    """Pages of one size and type, by their numbers. `series` is tifffile's account of them.

    `image` is its number in an OME description, if that is true of it.
    """

    pages: list[int]
    series: Any = None
    image: int | None = None
    masks: list[int] = field(default_factory=list)


def parts_of(file: Any) -> tuple[list[Part], bool]:
    """And whether it has previews too."""
    layouts, masks, previews = {}, [], False
    for index, page in enumerate(file.pages):
        tags = page.keyframe  # Pages that repeat an earlier one's tags may have none of their own.
        previews = previews or tags.is_reduced or bool(tags.subifds)
        if tags.is_reduced:
            continue
        require_size(tags.imagelength, tags.imagewidth, tags.samplesperpixel)
        if np.add(page.dataoffsets, page.databytecounts).max() > file.filehandle.size:
            raise InputError("is a truncated TIFF file")
        if tags.is_mask:
            masks.append(index)
        else:
            layouts[index] = tags.shape, tags.dtype, tags.photometric
    if not layouts:
        raise InputError("holds no picture")
    alike = len(set(layouts.values())) == 1
    parts = (
        _series_apart(file, set(layouts)) if file.is_ome or (file.is_shaped and not alike) else []
    )
    if not parts:
        parts = [Part([*layouts], file.series[0])] if alike else [Part([one]) for one in layouts]
    for index in masks:
        next((one for one in parts[::-1] if one.pages[0] < index), parts[0]).masks.append(index)
    return parts, previews


def _series_apart(file: Any, pictures: set[int]) -> list[Part]:
    """A part for each series that lies wholly in this file, if they account for all its pages."""
    parts = []
    for number, series in enumerate(file.series):
        if all(page is not None and page.parent is file for page in series.pages):
            parts.append(Part([page.index for page in series.pages], series, number))
    listed = [index for part in parts for index in part.pages]
    return parts if len(listed) == len(pictures) and set(listed) == pictures else []
