"""ImageJ and OME-TIFF hyperstacks: what their pages mean, and how to say so again."""

import re
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tensor_restore.errors import InputError
from tensor_restore.media.metadata import Calibration
from tensor_restore.settings.axes import Axes

_MICROMETRES = {
    "nm": 1e-3,
    "um": 1,
    "µm": 1,
    "μm": 1,
    "\\u00B5m": 1,
    "micron": 1,
    "microns": 1,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
}
# ImageJ's account of the layout, which tifffile writes afresh, and of the old display range.
_RESTATED = (
    "ImageJ",
    "images",
    "channels",
    "slices",
    "frames",
    "hyperstack",
    "min",
    "max",
    "Ranges",
)
_IN_TAGS = ("Info", "Labels")  # These are stored apart, in UTF-16.
_OME_TYPES = {"float32": "float", "float64": "double"}


@dataclass(frozen=True)
class PageOrder:
    """`axes` are those of the pages, such as "ZC", and `shape` their lengths."""

    axes: str
    shape: tuple[int, ...]

    def size(self, axis: str) -> int:
        return self.shape[self.axes.index(axis)] if axis in self.axes else 1

    def pages_of(self, frame: int) -> list[int]:
        """One for each channel. Frames run through Z, and then through T."""
        place = dict(zip("TZ", divmod(frame, self.size("Z")), strict=True))
        places = ([(place | {"C": c})[axis] for axis in self.axes] for c in range(self.size("C")))
        return [int(np.ravel_multi_index(one, self.shape)) if one else 0 for one in places]


def page_order(series: Any, pages: int, samples: int, axes: Axes | None, volume: bool) -> PageOrder:
    """As the user's `axes` say, or else the file. Pages that nothing explains are frames."""
    stated = series.axes.rstrip("S").removesuffix("YX").removesuffix("S")
    shape = tuple(series.shape[: len(stated)])
    if np.prod(shape) != pages:
        stated, shape = "Q", (pages,)
    leading = (axes or "").partition("H")[0]
    if leading and len(leading) == len(shape):
        stated = leading
    elif not set(stated) <= set("TZC") or len(set(stated)) < len(stated):
        if len(shape) > 1 and (volume or axes):
            raise InputError(
                f"its pages are {shape}, but it does not say of what; give --axes, such as ZCHW"
            )
        stated, shape = "Z" if volume else "T", (pages,)
    if "C" in stated and samples > 1:
        raise InputError("it has channels of colour pictures; split it by channel")
    return PageOrder(stated, shape)


def calibration_of(file: Any) -> Calibration | None:
    page = file.pages[0]
    if file.is_ome:
        pixels = _pixels_element(ElementTree.fromstring(file.ome_metadata))
        sizes = (
            float(pixels.get(f"PhysicalSize{axis}", 0))
            * _MICROMETRES.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
            for axis in "ZYX"
        )
        return Calibration(_voxel(*sizes), xml=file.ome_metadata)
    if not file.is_imagej:
        return None
    fields = {key: value for key, value in file.imagej_metadata.items() if key not in _RESTATED}
    resolution = tuple(page.resolution) if 282 in page.tags and min(page.resolution) > 0 else None
    unit = _MICROMETRES.get(str(fields.get("unit")), 0)
    z_unit = _MICROMETRES.get(str(fields.get("zunit")), unit)
    across, down = (unit / count for count in resolution or (np.inf, np.inf))
    return Calibration(
        _voxel(abs(float(fields.get("spacing", 0))) * z_unit, down, across), resolution, fields
    )


def imagej_fields(calibration: Calibration) -> dict[str, Any]:
    """For writing. Its description is ASCII, in which ImageJ spells µ as \\u00B5."""

    def spelt(text: str) -> str:
        return re.sub(r"[^\0-\x7f]", lambda letter: f"\\u{ord(letter[0]):04X}", text)

    return {
        spelt(key): spelt(value) if isinstance(value, str) and key not in _IN_TAGS else value
        for key, value in (calibration.fields or {}).items()
    }


def _voxel(*sizes: float) -> tuple[float, ...] | None:
    return sizes if sizes[1] > 0 and sizes[2] > 0 else None


def _pixels_element(root: ElementTree.Element) -> ElementTree.Element:
    pixels = root.find(".//{*}Pixels")
    if pixels is None:
        raise InputError("its OME description has no pixels")
    return pixels


def restated_ome(xml: str, sizes: dict[str, int], order: str, dtype: np.dtype[Any]) -> bytes:
    """The same description, for one file whose pages run through `order`, such as "TZC"."""
    root = ElementTree.fromstring(xml)
    namespace = re.sub(r"OME$", "", root.tag)
    pixels = _pixels_element(root)
    resized = any(pixels.get(f"Size{axis}") != str(sizes[axis]) for axis in "TZ")
    for child in list(pixels):
        if child.tag.endswith("TiffData") or (resized and child.tag.endswith("Plane")):
            pixels.remove(child)
    pixels.attrib.pop("SignificantBits", None)
    pixels.attrib |= {f"Size{axis}": str(sizes[axis]) for axis in "TZ"}
    absent = "".join(axis for axis in "CZT" if axis not in order)
    pixels.attrib |= {"DimensionOrder": f"XY{order[::-1]}{absent}", "BigEndian": "false"}
    pixels.set("Type", _OME_TYPES.get(dtype.name, dtype.name))
    pages = str(int(np.prod([sizes[axis] for axis in order])))
    data = ElementTree.Element(f"{namespace}TiffData", IFD="0", PlaneCount=pages)
    pixels.insert(len(pixels.findall("{*}Channel")), data)
    ElementTree.register_namespace("", namespace.strip("{}"))
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
