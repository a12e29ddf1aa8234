"""A file whose pixels are decoded all at once."""

from pathlib import Path

from tensor_restore.arrays import Array
from tensor_restore.media.source import Frame, IndexedSource
from tensor_restore.media.tags.colour_tags import has_ordinary_curve
from tensor_restore.media.tags.metadata import Metadata, take_orientation, upright

COMPANIONS = "the gain map, depth map or previews stored with the picture"


class Still(IndexedSource):
    """Decoded pixels of shape (T, H, W, C). With 2 or 4 channels the last is alpha."""

    def __init__(
        self, path: Path, pixels: Array, metadata: Metadata, kind: str | None = None
    ) -> None:
        super().__init__(path)
        self._pixels = pixels
        self._orientation, self.metadata = take_orientation(metadata)
        self.inspect(len(pixels))
        self.kind, self.is_photo = (
            kind,
            self.dtype.kind == "u" and has_ordinary_curve(metadata.cicp),
        )

    def read(self, index: int) -> Frame:
        pixels = upright(self._pixels[index], self._orientation)
        if pixels.shape[2] in (2, 4):
            return Frame((pixels[..., :-1],), pixels[..., -1:])
        return Frame((pixels,))
