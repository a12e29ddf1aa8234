"""ICC profiles: what one says of its numbers, and sRGB's own."""

import struct

import numpy as np

from tensor_restore import late
from tensor_restore.operators.curve import to_linear

_DATE = slice(24, 36)
_HEADER = 128
_NEARLY = 0.01  # Of white, or of an exponent.


def srgb_profile(channels: int) -> bytes:
    """For grey or RGB. It bears a fixed date, so that the same input gives the same file."""
    if channels == 3:
        made = late.imagecodecs.cms_profile("srgb")
    else:
        curve = to_linear(np.linspace(0, 1, 1024)).astype(np.float32)
        made = late.imagecodecs.cms_profile("gray", transferfunction=curve)
    profile = bytearray(made)
    profile[_DATE] = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
    return bytes(profile)


def suits(profile: bytes, channels: int) -> bool:
    return profile[16:20] == (b"RGB " if channels > 2 else b"GRAY")


def is_linear(profile: bytes) -> bool:
    """Whether its numbers are proportional to light."""
    try:
        (count,) = struct.unpack_from(">I", profile, _HEADER)
        table = profile[_HEADER + 4 : _HEADER + 4 + 12 * count]
        places = {name: place for name, place, _ in struct.iter_unpack(">4sII", table)}
        curve = profile[places[b"gTRC"] if b"gTRC" in places else places[b"kTRC"] :]
        if curve.startswith(b"para"):
            return bool(abs(struct.unpack_from(">i", curve, 12)[0] / 65536 - 1) < _NEARLY)
        values = np.frombuffer(curve, ">u2", struct.unpack_from(">I", curve, 8)[0], 12)
    except (struct.error, KeyError, ValueError):
        return False
    if len(values) < 2:  # None is the identity, and one an exponent.
        return bool(np.allclose(values / 256, 1, 0, _NEARLY))
    return bool(np.allclose(values / 65535, np.linspace(0, 1, len(values)), 0, _NEARLY))
