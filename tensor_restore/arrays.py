"""Array types and the few checks and conversions that every room needs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tensor_restore.errors import InputError
from tensor_restore.settings.axes import Axes, checked_axes

Array = NDArray[Any]
Shape = tuple[int, ...]
Components = tuple[Array, ...]
"""A frame: one (H, W, C) array, or a video's own Y, Cb and Cr, each of shape (h, w, 1)."""


# Floats whose largest value lies between these are a picture with white at 1.
_DARKEST_PICTURE = 0.2
_BRIGHTEST_PICTURE = 1.5


_UNDERSHOOT = 0.25  # Of the largest value.
_SAMPLES_IN_CACHE = 1 << 16


def real_array(values: ArrayLike, name: str) -> Array:
    """`values` as an array, refused unless it is real, finite and not empty."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return array


def inner(first: Array, second: Array) -> float:
    """The global inner product ⟨X, Y⟩ = Re Σ x̄·y, over every mode."""
    return float(np.vdot(first, second).real)


def norm(tensor: Array) -> float:
    """The Frobenius norm √⟨X, X⟩."""
    return float(inner(tensor, tensor) ** 0.5)


def along_leading(values: Array, ndim: int) -> Array:
    """A view of `values` that broadcasts over the trailing modes of an order-`ndim` tensor."""
    return values.reshape(values.shape + (1,) * (ndim - values.ndim))


def is_signed(values: Array) -> bool:
    """Whether they are quantities such as heights. Noise takes a picture only a little below 0."""
    if values.dtype.kind == "i" and values.dtype.itemsize == 2:  # Wider ones are NumPy's default.
        return True
    return values.dtype.kind in "if" and float(values.min()) < -_UNDERSHOOT * float(values.max())


def white_level(dtype: DTypeLike) -> float:
    """The value of white: the largest one for integers, 1 for floats and booleans."""
    kind: np.dtype[Any] = np.dtype(dtype)
    return float(np.iinfo(kind).max) if kind.kind in "iu" else 1.0


def white_of(dtype: DTypeLike, largest: Callable[[], float]) -> float:
    """White for data whose `largest` magnitude is asked for only if its type does not tell."""
    kind: np.dtype[Any] = np.dtype(dtype)
    if kind.kind == "u" and kind.itemsize <= 2:
        return white_level(kind)
    top = largest()
    return 1.0 if _DARKEST_PICTURE <= top <= _BRIGHTEST_PICTURE or not top else top


def cast(values: Array, dtype: DTypeLike, white: float | None = None) -> Array:
    """Floats as `dtype`: rounded and clipped for integers, left as they are for floats.

    `white` is the top of the range if it is below the dtype's.
    """
    kind: np.dtype[Any] = np.dtype(dtype)
    if kind.kind == "f":
        return values.astype(kind, copy=False)
    lowest = np.iinfo(kind).min if kind.kind == "i" else 0
    highest = values.dtype.type(white or white_level(kind))
    if kind.kind != "b" and int(highest) > np.iinfo(kind).max:
        highest = np.nextafter(highest, values.dtype.type(0))  # Rounded up, it would wrap.
    whole, rows = (
        np.empty(values.shape, kind),
        max(1, _SAMPLES_IN_CACHE * len(values) // (values.size or 1)),
    )
    for top in range(0, len(values), rows):
        strip = values[top : top + rows].clip(lowest, highest)
        np.rint(strip, out=whole[top : top + rows], casting="unsafe")
    return whole


def spread_indices(count: int, wanted: int) -> list[int]:
    """Up to `wanted` indices, each from the middle of its share of range(`count`)."""
    wanted = min(wanted, count)
    return [(2 * slot + 1) * count // (2 * wanted) for slot in range(wanted)]


def as_volumes(array: Array, axes: Axes | None) -> Array:
    """A view of shape (T, Z, H, W, C)."""
    axes = resolve_axes(array.shape, axes)
    absent = "".join(axis for axis in "TZHWC" if axis not in axes)
    whole = array.reshape(array.shape + (1,) * len(absent))
    return whole.transpose([(axes + absent).index(axis) for axis in "TZHWC"])


def as_frames(array: Array, axes: Axes | None) -> Array:
    """A view of shape (T, H, W, C), of an array without Z."""
    return as_volumes(array, axes)[:, 0]


def resolve_axes(shape: Shape, axes: Axes | None, volume: bool = False) -> Axes:
    """What each axis means. Three are H, W and C if the last has at most four entries.

    If a `volume` is wanted, the axis before H is Z.
    """
    if not 2 <= len(shape) <= (4 if axes is None else 5) or 0 in shape:
        raise InputError(
            f"the shape must be (H,W), (H,W,C) or (T,H,W,C), or have its axes named; not {shape}"
        )
    if axes is not None:
        if len(checked_axes(axes)) != len(shape):
            raise InputError(f"axes {axes} do not fit the shape {shape}")
        return checked_axes(axes)
    if volume and len(shape) > 2:
        if len(shape) == 4 and shape[3] > 4:
            raise InputError(f"the shape {shape} is ambiguous: set axes, such as TZHW or ZCHW")
        return "ZHWC"[: len(shape)]
    if len(shape) == 3 and shape[2] > 4:
        raise InputError(
            f"the shape {shape} is ambiguous: set axes to THW (a grey clip), ZHW (a volume) "
            "or HWC (channels)"
        )
    return "HW" if len(shape) == 2 else "HWC" if len(shape) == 3 else "THWC"


def squared_magnitude(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)


def as_matrix(values: ArrayLike) -> tuple[tuple[float, ...], ...]:
    """A channel mix, as settings hold it."""
    matrix = real_array(values, "the channel mix").astype(np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the channel mix must be a square matrix, not of shape {matrix.shape}")
    return tuple(map(tuple, matrix.tolist()))
