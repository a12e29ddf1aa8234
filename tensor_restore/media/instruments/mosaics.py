"""The ways in which astronomers' programs name a colour sensor's pattern."""

import re

from tensor_restore.errors import InputError

_X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"
_NONE = "", "NONE", "MONO", "INVALID", "NO", "FALSE", "0"
_SOME_BAYER = "RGGB"  # Each of four sites is taken alone, so it does not matter which is which.


def pattern_of(named: object, colour_type: object = "") -> str:
    """From the keywords BAYERPAT and COLORTYP: as `Source.mosaic`."""
    name, kind = (str(one).strip().upper() for one in (named, colour_type))
    for stated in (name, kind):
        if re.fullmatch(r"[RGBCMYW]+", stated) and len(stated) in (4, 9, 16, 36, 64):
            return stated
    if name in ("XTRANS", "X-TRANS"):
        return _X_TRANS
    if name in ("VALID", "TRUE") or (not name and kind == "2"):  # MaxIm DL's.
        return _SOME_BAYER
    if name not in _NONE:
        raise InputError(
            f"its mosaic's pattern, {name!r}, is not known; work out its colours first"
        )
    return ""
