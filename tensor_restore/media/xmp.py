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
    rb"|G?Camera:(?:MotionPhoto|MicroVideo)\w*)"
)
_ANNOUNCEMENT = re.compile(
    rb"""\s(?:xmlns:hdrgm|%s)=(?:"[^"]*"|'[^']*')|<(%s)[\s>].*?</\1>""" % (_COMPANION, _COMPANION),
    re.DOTALL,
)


def without_companions(xmp: bytes | None) -> bytes | None:
    return xmp and _ANNOUNCEMENT.sub(b"", xmp)


def is_marked(xmp: bytes | None) -> bool:
    return bool(xmp and _OURS.search(xmp))


def with_mark(xmp: bytes | None, restored: bool) -> bytes | None:
    """The same XMP, saying `restored` or not."""
    bare = _OURS.sub(b"", xmp or _PACKET)
    if restored:
        return bare.replace(b"</rdf:RDF>", _DESCRIPTION + b"</rdf:RDF>", 1)
    return None if bare == _PACKET else bare
