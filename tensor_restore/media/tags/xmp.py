"""Edits to XMP: the mark that says "restored", and claims that would no longer be true."""

import re

from tensor_restore.version import __version__

MARK = f"tensor-restore {__version__}"
_DESCRIPTION = (
    '<rdf:Description rdf:about="" xmlns:tensorrestore="urn:tensor-restore:1"'
    f' tensorrestore:Restored="{__version__}"/>'
).encode()
_PACKET = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF></x:xmpmeta>'
)
# As we write it, and as an attribute or element once an editor has rewritten the packet.
_OURS = re.compile(
    rb'<rdf:Description rdf:about="" xmlns:tensorrestore="[^"]*" tensorrestore:Restored="[^"]*"/>'
    rb"""|\stensorrestore:Restored=["'][^"']*["']"""
    rb"|<tensorrestore:Restored>[^<]*</tensorrestore:Restored>"
)
# What announces a gain map or a motion photo's video.
_COMPANION = (
    rb"(?:(?:hdrgm|apdi|HDRGainMap):\w+|G?Container:Directory"
    rb"|G?Camera:(?:MotionPhoto|MicroVideo)(?!Presentation)\w*)"
)
_ANNOUNCEMENT = re.compile(
    rb"""\s(?:xmlns:hdrgm|%s)=(?:"[^"]*"|'[^']*')|<(%s)[\s>].*?</\1>""" % (_COMPANION, _COMPANION),
    re.DOTALL,
)
_SETTINGS = re.compile(
    rb"""\s(?:xmlns:crs|crs:\w+)=(?:"[^"]*"|'[^']*')|<crs:\w+[^>]*/>|<(crs:\w+)[\s>].*?</\1>""",
    re.DOTALL,
)
# Android's Motion Photo format, version 1.
_FILM = (
    b'<rdf:Description rdf:about="" xmlns:GCamera="http://ns.google.com/photos/1.0/camera/"'
    b' xmlns:Container="http://ns.google.com/photos/1.0/container/"'
    b' xmlns:Item="http://ns.google.com/photos/1.0/container/item/"'
    b' GCamera:MotionPhoto="1" GCamera:MotionPhotoVersion="1"><Container:Directory><rdf:Seq>'
    b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="image/jpeg"'
    b' Item:Semantic="Primary" Item:Length="0" Item:Padding="0"/></rdf:li>'
    b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Mime="video/mp4"'
    b' Item:Semantic="MotionPhoto" Item:Length="%d" Item:Padding="0"/></rdf:li>'
    b"</rdf:Seq></Container:Directory></rdf:Description>"
)


def without_companions(xmp: bytes | None) -> bytes | None:
    return xmp and _ANNOUNCEMENT.sub(b"", xmp)


def without_settings(xmp: bytes | None) -> bytes | None:
    """A raw developer's, which another would apply to the developed picture once more."""
    return xmp and _SETTINGS.sub(b"", xmp)


def with_film(xmp: bytes | None, length: int) -> bytes:
    """Announcing a film of so many bytes at the end of the file."""
    return (xmp or _PACKET).replace(b"</rdf:RDF>", _FILM % length + b"</rdf:RDF>", 1)


def is_marked(xmp: bytes | None) -> bool:
    return bool(xmp and _OURS.search(xmp))


def with_mark(xmp: bytes | None, restored: bool) -> bytes | None:
    """The same XMP, saying `restored` or not."""
    bare = _OURS.sub(b"", xmp or _PACKET)
    if restored:
        return bare.replace(b"</rdf:RDF>", _DESCRIPTION + b"</rdf:RDF>", 1)
    return None if bare == _PACKET else bare
