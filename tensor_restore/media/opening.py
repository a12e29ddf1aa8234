"""Picks a reader from a file's content, and a writer from its name."""

import importlib
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import DTypeLike

from tensor_restore.errors import InputError, blaming
from tensor_restore.media.disk.atomic import require_regular
from tensor_restore.media.disk.numbering import is_pattern
from tensor_restore.media.formats import FORMATS, formats_of, output_kind
from tensor_restore.media.sink import Destination, Sink
from tensor_restore.media.source import ArrayLayout, Source
from tensor_restore.media.stills import numbered
from tensor_restore.settings.axes import Axes
from tensor_restore.settings.encoding import Encoding
from tensor_restore.settings.frame_range import FrameRange


def _load(module: str) -> ModuleType:
    """Only when it is needed: a video should not wait for every picture library."""
    return importlib.import_module(f"tensor_restore.media.{module}")


def _read(path: Path, layout: ArrayLayout) -> Source:
    require_regular(path)
    if not path.stat().st_size:
        raise InputError("is empty")
    offers = (_load(one.reader).read(path, layout) for one in formats_of(path))
    source: Source = next(filter(None, offers))
    return source


def open_source(
    path: Path,
    axes: Axes | None = None,
    span: FrameRange | None = None,
    hint: Axes | None = None,
    volume: bool = False,
) -> Source:
    """The caller closes the source. `axes` is for an array; `hint` stands in for it if it fits.

    If a `volume` is wanted, frames that are not said to be anything else are its planes.
    """
    with blaming(path):
        layout = ArrayLayout(axes, hint, volume)
        source = numbered.Numbered(path, open_source) if is_pattern(path) else _read(path, layout)
        try:
            if span:
                source.select(span)
        except InputError:
            source.close()
            raise
        return source


def open_sink(
    path: Path, name: Path, source: Source, encoding: Encoding, floats: DTypeLike = np.float32
) -> Sink:
    """Write to `path` in the format of `name`. A picture saved as an array takes `floats`.

    If `path` is a pattern, each frame is a file.
    """
    kind = output_kind(name)
    destination = Destination(path, kind, encoding, floats)
    module = next(one.writer or one.reader for one in FORMATS if kind in one.written)
    if is_pattern(path):
        return numbered.Writer(destination, source, _load(module).Writer)
    if source.is_animation and source.count > 1 and kind in ("webp", "png"):
        module = "stills.animation"
    sink: Sink = _load(module).Writer(destination, source)
    return sink
