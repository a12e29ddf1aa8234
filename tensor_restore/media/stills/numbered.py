"""A film that is one still for each frame."""

import copy
import shutil
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tensor_restore.arrays import Array
from tensor_restore.errors import FileError
from tensor_restore.media.disk.numbering import frame_path, whole_run
from tensor_restore.media.sink import Destination, Sink
from tensor_restore.media.source import Frame, IndexedSource, Source

_FIRST_NUMBER = 1  # As ffmpeg's.


def _in_words(still: Source) -> str:
    height, width, channels = still.shape
    colours = {1: "grey", 3: "RGB"}.get(channels, f"{channels} channels")
    return f"{width}x{height} {colours}{' with alpha' * still.has_alpha} of {still.dtype}"


class Numbered(IndexedSource):
    def __init__(self, pattern: Path, open_still: Callable[[Path], Source]) -> None:
        super().__init__(pattern)
        self.numbers, self._open = whole_run(pattern), open_still
        with closing(open_still(frame_path(pattern, self.numbers[0]))) as first:
            self._usual, self.metadata, self.kind = _in_words(first), first.metadata, first.kind
            self.is_raw, self.mosaic, self.is_packed = first.is_raw, first.mosaic, first.is_packed
        self.inspect(len(self.numbers))

    def read(self, index: int) -> Frame:
        with closing(self._open(frame_path(self.path, self.numbers[index]))) as still:
            if still.count > 1 or still.has_more_parts:
                raise FileError(still.path, "holds several pictures, but a frame is one")
            if (own := _in_words(still)) != self._usual:
                raise FileError(still.path, f"is {own}, but the first frame is {self._usual}")
            for warning in still.warnings:
                self.warn(warning)
            return replace(next(still.frames()), metadata=still.metadata)


class Writer(Sink):
    """Frames of a sequence keep their numbers, and each its own metadata."""

    def __init__(
        self, destination: Destination, source: Source, still: Callable[[Destination, Source], Sink]
    ) -> None:
        super().__init__(destination, source)
        self._destination, self._still, self._number = destination, still, _FIRST_NUMBER
        if isinstance(source, Numbered):
            self._number = source.numbers[source.span.start if source.span else 0]
        with closing(self._for(Frame(()))) as self._model:
            self.dtype, self.scale = self._model.dtype, self._model.scale
            self.lossy, self.warnings = self._model.lossy, list(self._model.warnings)

    def _for(self, frame: Frame) -> Sink:
        one = copy.copy(self.source)
        one.count, one.depth, one.axes = 1, 1, "HWC" if one.shape[2] > 1 else "HW"
        one.metadata = frame.metadata or one.metadata
        path = frame_path(self.path, self._number)
        return self._still(replace(self._destination, path=path), one)

    def store(self, values: Array) -> Array:
        return self._model.store(values)

    def widen(self) -> bool:
        return False

    def write(self, frame: Frame) -> None:
        with closing(self._for(frame)) as still:
            still.mark(self.restored)
            still.write(frame)
            still.finish()
        self.warnings += [text for text in still.warnings if text not in self.warnings]
        self._number += 1

    def finish(self) -> None:
        """Each frame is whole already."""

    def keep_source(self) -> bool:
        source = self.source
        if not isinstance(source, Numbered) or source.kind != self.kind or source.is_packed:
            return False
        for number in source.numbers:
            shutil.copyfile(frame_path(source.path, number), frame_path(self.path, number))
        return True
