"""What an array's axes mean: T is time, Z depth, H and W (or Y and X) the frame, C channels."""

import re

from tensor_restore.errors import SettingError

Axes = str


def checked_axes(text: object) -> Axes:
    """In capitals, with H and W."""
    axes = str(text).upper().replace("Y", "H").replace("X", "W")
    if not re.fullmatch(r"[TZC]*HWC?", axes) or len(set(axes)) < len(axes):
        raise SettingError(
            f"axes must end in HW or HWC, after any of T, Z and C, such as THW or ZCHW; "
            f"not {text!r}"
        )
    return axes
