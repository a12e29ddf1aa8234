"""Array types and the few checks and conversions that every room needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tensor_restore.errors import InputError

Array = NDArray[Any]
Shape = tuple[int, ...]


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


def white_level(dtype: DTypeLike) -> float:
    """The value of white: the largest one for integers, 1 for floats and booleans."""
    kind = np.dtype(dtype)
    return float(np.iinfo(kind).max) if kind.kind in "iu" else 1.0


def cast(values: Array, dtype: DTypeLike, white: float | None = None) -> Array:
    """Floats as `dtype`: rounded and clipped for integers, left as they are for floats.

    `values` may be overwritten. `white` is the top of the range if it is below the dtype's.
    """
    kind = np.dtype(dtype)
    if kind.kind == "f":
        return values.astype(kind, copy=False)
    lowest = np.iinfo(kind).min if kind.kind == "i" else 0
    highest = values.dtype.type(white or white_level(kind))
    if kind.kind != "b" and int(highest) > np.iinfo(kind).max:
        highest = np.nextafter(highest, values.dtype.type(0))  # Rounded up, it would wrap.
    np.clip(values, lowest, highest, out=values)
    return np.asarray(np.rint(values, out=values).astype(kind))
