"""What a stack's pages mean: time, depth or channels."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensor_restore.errors import InputError
from tensor_restore.media.source import ArrayLayout

_SCANIMAGE_AXES = {"Z": "ZSlices", "T": "Frames", "C": "ChannelsSave"}


@dataclass(frozen=True)
class PageOrder:
    """`paged` are the axes of the pages, such as "ZC", and `shape` their lengths.

    With `channels_in_page`, a page's samples are channels and not colours. `merged` has the file's
    own axes, if some of them were taken together as time.
    """

    paged: str
    shape: tuple[int, ...]
    channels_in_page: bool = False
    merged: str = ""

    @property
    def axes(self) -> str:
        return self.paged + "C" * self.channels_in_page

    def size(self, axis: str) -> int:
        return self.shape[self.paged.index(axis)] if axis in self.paged else 1

    def pages_of(self, frame: int) -> list[int]:
        """One for each channel. Frames run through Z, and then through T."""
        place = dict(zip("TZ", divmod(frame, self.size("Z")), strict=True))
        places = ([(place | {"C": c})[axis] for axis in self.paged] for c in range(self.size("C")))
        return [int(np.ravel_multi_index(one, self.shape)) if one else 0 for one in places]


def page_order(series: Any, first: Any, pages: int, layout: ArrayLayout) -> PageOrder:
    """As the user's axes say, or else the file. Pages that nothing explains are frames."""
    if pages == 1:
        return PageOrder("", ())
    stated, shape, within = _stated(series, first, pages)
    asked, merged = (layout.axes or "").partition("H")[0], ""
    in_page = first.samplesperpixel > 1 and "C" in within
    if first.samplesperpixel > 1 and asked.endswith("C") and len(asked) == len(shape) + 1:
        asked, in_page = asked[:-1], True
    outer = re.fullmatch(r"([^ZC]*)(Z|ZC|C|CZ)", stated)
    if asked and len(asked) == len(shape):
        stated = asked
    elif asked and len(asked) > len(shape):
        raise InputError(f"axes {layout.axes} do not fit its pages, which are {shape}")
    elif outer and outer[1] not in ("", "T") and asked in ("", "T" + outer[2]):
        # Positions or tiles, each a stack.
        count, merged = len(outer[1]), stated
        stated, shape = "T" + outer[2], (math.prod(shape[:count]), *shape[count:])
    elif not set(stated) <= set("TZC") or len(set(stated)) < len(stated):
        if len(shape) > 1 and (layout.volume or layout.axes):
            raise InputError(
                f"its pages are {shape}, but it does not say of what; give --axes, such as ZCHW"
            )
        if layout.volume and first.parent.is_ome:
            raise InputError(
                "its OME description covers other files too, so its pages may not be one volume; "
                "if they are, give --axes ZHW"
            )
        stated, shape = "Z" if layout.volume else "T", (pages,)
    if "C" in stated and first.samplesperpixel > 1:
        raise InputError("it has channels of colour pictures; split it by channel")
    return PageOrder(stated, shape, in_page, merged)


def _stated(series: Any, first: Any, pages: int) -> tuple[str, tuple[int, ...], str]:
    """The axes of the pages, their lengths, and the axes within a page."""
    if first.description.startswith("state."):
        return *_of_scanimage(first.description, pages), ""
    for count in range(len(series.shape) - 1):
        if (
            math.prod(series.shape[:count]) == pages
            and math.prod(series.shape[count:]) == first.size
        ):
            return series.axes[:count], tuple(series.shape[:count]), series.axes[count:]
    return "Q", (pages,), ""


def _of_scanimage(description: str, pages: int) -> tuple[str, tuple[int, ...]]:
    """Before 2016 it saved the channels of each frame of each slice, or averaged the frames."""
    sizes = {
        axis: int(found[1])
        for axis, name in _SCANIMAGE_AXES.items()
        if (found := re.search(rf"state\.acq\.numberOf{name}=(\d{{1,9}})", description))
        and int(found[1]) > 1
    }
    for axes in ("ZTC", "ZC"):
        chosen = {axis: sizes[axis] for axis in axes if axis in sizes}
        if math.prod(chosen.values()) == pages:
            return "".join(chosen), tuple(chosen.values())
    channels = sizes.get("C", 1)
    return (
        ("QC", (pages // channels, channels))
        if pages % channels == 0 < channels - 1
        else ("Q", (pages,))
    )
