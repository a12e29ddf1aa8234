"""Refusals of settings that are out of range."""

from collections.abc import Sequence
from numbers import Integral, Real

from tensor_restore.errors import SettingError

Matrix = tuple[tuple[float, ...], ...]


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise SettingError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_range(
    name: str, value: object, least: float, most: float = 1e30, *, whole: bool = False
) -> None:
    """Refuse anything but a number in [least, most]; that includes NaN and infinity."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if whole else Real)
        or not least <= float(value) <= most
    ):
        span = f"of at least {least:g}" if most >= 1e30 else f"from {least:g} to {most:g}"
        number = "a whole number" if whole else "a finite number"
        raise SettingError(f"{name} must be {number} {span}, not {value!r}")


def require_camera(noise: str, gain: float | None, offset: float | None) -> None:
    if noise != "poisson" and (gain is not None or offset is not None):
        raise SettingError("gain and offset are for Poisson noise: add --noise poisson")
    if gain is not None:
        require_range("gain", gain, 1e-30)
    if offset is not None:
        require_range("offset", offset, -1e30)
