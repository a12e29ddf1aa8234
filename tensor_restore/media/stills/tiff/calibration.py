"""A stack's own description, by ImageJ, OME or Zeiss; and how to give it again."""

import math
import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tensor_restore.errors import InputError
from tensor_restore.media.tags.metadata import Calibration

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
# ImageJ's account of the layout, which tifffile writes afresh.
_RESTATED = "ImageJ images channels slices frames hyperstack".split()
_DISPLAY_RANGE = ("min", "max", "Ranges")
_IN_TAGS = ("Info", "Labels")  # These are stored apart, in UTF-16.
_OME_TYPES = {"float32": "float", "float64": "double"}


def calibration_of(file: Any, image: int | None) -> Calibration | None:
    """`image` is the stack's number among tifffile's series, if it is one of them."""
    if file.is_ome:
        return None if image is None else _of_ome(file.ome_metadata, image, len(file.series))
    if file.is_lsm:
        return _of_lsm(file.lsm_metadata or {})
    if not file.is_imagej:
        return None
    page, stated = file.pages.first, file.imagej_metadata
    fields = {key: value for key, value in stated.items() if key not in _RESTATED}
    resolution = tuple(page.resolution) if 282 in page.tags and min(page.resolution) > 0 else None
    unit = _MICROMETRES.get(str(fields.get("unit")), 0)
    z_unit = _MICROMETRES.get(str(fields.get("zunit")), unit)
    across, down = (unit / count for count in resolution or (np.inf, np.inf))
    # ImageJ leaves out a spacing of 1.
    voxel = _voxel(abs(float(fields.get("spacing", 1))) * z_unit, down, across)
    return Calibration(voxel, resolution, fields, z_is_assumed="spacing" not in fields)


def _of_ome(xml: str, image: int, series: int) -> Calibration | None:
    images = _images(ElementTree.fromstring(xml))
    if len(images) != series:
        return None
    pixels = _pixels_element(images[image])
    sizes = (
        float(pixels.get(f"PhysicalSize{axis}", 0))
        * _MICROMETRES.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "ZYX"
    )
    return Calibration(_voxel(*sizes), xml=xml, image=image)


def _of_lsm(stated: dict[str, Any]) -> Calibration | None:
    """In ImageJ's terms, since LSM is not written."""
    voxel = _voxel(*(1e6 * float(stated.get(f"VoxelSize{axis}", 0)) for axis in "ZYX"))
    if voxel is None:
        return None
    fields = {"unit": "um", "spacing": voxel[0], "finterval": float(stated.get("TimeIntervall", 0))}
    return Calibration(voxel, (1 / voxel[2], 1 / voxel[1]), {k: v for k, v in fields.items() if v})


def _voxel(*sizes: float) -> tuple[float, ...] | None:
    return sizes if sizes[1] > 0 and sizes[2] > 0 else None


def of_pages(calibration: Calibration, pages: slice) -> tuple[Calibration, list[str]]:
    """For a piece of the stack; and what is true only of the whole."""
    if calibration.fields is None:
        timed = re.search(r"<(\w+:)?Plane\b", calibration.xml or "")
        return calibration, ["the times and places of its planes"] if timed else []
    fields = dict(calibration.fields)
    labels = fields.pop("Labels", [])
    if labels := ([labels] if isinstance(labels, str) else list(labels))[pages]:
        fields["Labels"] = labels
    lost = ["its overlay, which refers to slices by number"] if fields.pop("Overlays", 0) else []
    return replace(calibration, fields=fields), lost


def imagej_fields(calibration: Calibration, scale: float) -> dict[str, Any]:
    """For writing values times `scale`. Its description is ASCII, and spells µ as \\u00B5."""

    def spelt(text: str) -> str:
        return re.sub(r"[^\0-\x7f]", lambda letter: f"\\u{ord(letter[0]):04X}", text)

    return {
        spelt(key): spelt(value) if isinstance(value, str) and key not in _IN_TAGS else value
        for key, value in (calibration.fields or {}).items()
        if scale == 1 or key not in _DISPLAY_RANGE
    }


def _images(root: ElementTree.Element) -> list[ElementTree.Element]:
    return root.findall("{*}Image")


def _pixels_element(image: ElementTree.Element) -> ElementTree.Element:
    pixels = image.find("{*}Pixels")
    if pixels is None:
        raise InputError("its OME description has no pixels")
    return pixels


class OmeDescription:
    """The same description, for one file that holds the images which are restated."""

    def __init__(self, xml: str) -> None:
        self._root = ElementTree.fromstring(xml)
        self._namespace = re.sub(r"OME$", "", self._root.tag)
        self._absent = dict(enumerate(_images(self._root)))

    def restate(
        self, image: int, first: int, sizes: dict[str, int], order: str, dtype: np.dtype[Any]
    ) -> None:
        """Its pages start at `first`, and run through `order`, such as "TZC"."""
        pixels = _pixels_element(self._absent.pop(image))
        resized = any(pixels.get(f"Size{axis}") != str(sizes[axis]) for axis in "TZ")
        for child in list(pixels):
            if child.tag.endswith("TiffData") or (resized and child.tag.endswith("Plane")):
                pixels.remove(child)
        pixels.attrib.pop("SignificantBits", None)
        pixels.attrib |= {f"Size{axis}": str(sizes[axis]) for axis in "TZ"}
        absent = "".join(axis for axis in "CZT" if axis not in order)
        pixels.attrib |= {"DimensionOrder": f"XY{order[::-1]}{absent}", "BigEndian": "false"}
        pixels.set("Type", _OME_TYPES.get(dtype.name, dtype.name))
        pages = str(math.prod(sizes[axis] for axis in order))
        data = ElementTree.Element(f"{self._namespace}TiffData", IFD=str(first), PlaneCount=pages)
        pixels.insert(len(pixels.findall("{*}Channel")), data)

    def text(self) -> bytes:
        for image in self._absent.values():
            self._root.remove(image)
        ElementTree.register_namespace("", self._namespace.strip("{}"))
        return bytes(ElementTree.tostring(self._root, "utf-8", xml_declaration=True))
