"""Primaries and transfer by their numbers in ITU-T H.273 (CICP), as HDR pictures state them."""

from collections.abc import Mapping

Cicp = tuple[int, int]

_UNSPECIFIED = 2
_PRIMARIES = {
    "bt709": 1,
    "bt470m": 4,
    "bt470bg": 5,
    "smpte170m": 6,
    "bt2020": 9,
    "smpte428": 10,
    "smpte431": 11,
    "smpte432": 12,
}
_TRANSFERS = {
    "bt709": 1,
    "linear": 8,
    "iec61966-2-1": 13,
    "bt2020-10": 14,
    "bt2020-12": 15,
    "smpte2084": 16,
    "smpte428": 17,
    "arib-std-b67": 18,
}
# What a viewer assumes of an untagged picture, or near enough.
_ORDINARY_PRIMARIES = (0, 1, 2, 5, 6)
_ORDINARY_TRANSFERS = (0, 1, 2, 4, 6, 13)
LINEAR = 8
_SRGB_CURVE = 13


def unusual(primaries: int, transfer: int) -> Cicp | None:
    """The pair, if the picture would look wrong without it."""
    if primaries in _ORDINARY_PRIMARIES and transfer in _ORDINARY_TRANSFERS:
        return None
    return (
        1 if primaries == _UNSPECIFIED else primaries,
        _SRGB_CURVE if transfer == _UNSPECIFIED else transfer,
    )


def cicp_of(tags: Mapping[str, str]) -> Cicp | None:
    """From ffmpeg's names."""
    primaries = _PRIMARIES.get(tags.get("color_primaries", ""), _UNSPECIFIED)
    return unusual(primaries, _TRANSFERS.get(tags.get("color_trc", ""), _UNSPECIFIED))


def has_ordinary_curve(cicp: Cicp | None) -> bool:
    return cicp is None or cicp[1] in _ORDINARY_TRANSFERS
