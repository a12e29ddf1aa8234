"""Faces and other regions in XMP, which must turn with their picture."""

from collections.abc import Iterator
from xml.dom import minidom
from xml.parsers.expat import ExpatError

_AREA = "http://ns.adobe.com/xmp/sType/Area#"
_SIZE = "http://ns.adobe.com/xap/1.0/sType/Dimensions#"
_MICROSOFT = "http://ns.microsoft.com/photo/1.2/t/Region#"
_IPTC = "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_MENTIONS = _AREA.encode(), _MICROSOFT.encode(), b":rbX"

Value = minidom.Attr | minidom.Text


def with_regions_turned(xmp: bytes, orientation: int) -> bytes | None:
    """As EXIF's `orientation` turns the picture. None if it has regions that cannot be turned."""
    if not any(one in xmp for one in _MENTIONS):
        return xmp
    try:
        if b"<!DOCTYPE" in xmp:
            return None
        document = minidom.parseString(xmp.rstrip(b"\0"))
        for element in document.getElementsByTagName("*"):
            _turn(element, orientation)
    except (ExpatError, ValueError):
        return None
    return b"".join(node.toxml().encode() for node in document.childNodes)


def _turn(element: minidom.Element, orientation: int) -> None:
    area, size, iptc = (dict(_fields(element, space)) for space in (_AREA, _SIZE, _IPTC))
    if "x" in area:  # The Metadata Working Group's, about its centre.
        _rewrite([area.get(name) for name in "xywh"], orientation, 0)
    if "w" in size and "h" in size and orientation > 4 and "AppliedToDimensions" in _names(element):
        size["w"].nodeValue, size["h"].nodeValue = size["h"].nodeValue, size["w"].nodeValue
    if "rbX" in iptc:
        _rewrite([iptc.get(f"rb{name}") for name in "XYWH"], orientation, 1)
    if box := dict(_fields(element, _MICROSOFT)).get("Rectangle"):
        numbers = _turned([float(one) for one in str(box.nodeValue).split(",")], orientation, 1)
        box.nodeValue = ", ".join(f"{one:.6g}" for one in numbers)


def _names(element: minidom.Element) -> tuple[str | None, ...]:
    """Its own and its parent's, since a structure may stand inside an rdf:Description."""
    return element.localName, getattr(element.parentNode, "localName", None)


def _fields(element: minidom.Element, space: str) -> Iterator[tuple[str | None, Value]]:
    """XMP allows each as an attribute, or as an element of its own."""
    for attribute in element.attributes.values():
        if attribute.namespaceURI == space:
            yield attribute.localName, attribute
    for child in element.childNodes:
        if child.namespaceURI == space and isinstance(child.firstChild, minidom.Text):
            yield child.localName, child.firstChild


def _rewrite(values: list[Value | None], orientation: int, corner: int) -> None:
    numbers = [0.0 if one is None else float(str(one.nodeValue)) for one in values]
    for value, number in zip(values, _turned(numbers, orientation, corner), strict=True):
        if value is not None:
            value.nodeValue = f"{number:.6g}"


def _turned(box: list[float], orientation: int, corner: int) -> tuple[float, ...]:
    """X, Y, W and H in shares of the picture. X and Y are the top left `corner`, or the centre."""
    x, y, width, height = box
    if max(box) > 1.5:
        raise ValueError("it is in pixels")
    if orientation > 4:
        x, y, width, height = y, x, height, width
    x = 1 - x - corner * width if orientation in (2, 3, 6, 7) else x
    y = 1 - y - corner * height if orientation in (3, 4, 7, 8) else y
    return x, y, width, height
