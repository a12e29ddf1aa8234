"""A DNG's opcodes: corrections that its camera leaves to the developer. Those for shading apply."""

import struct

import numpy as np

from tensor_restore.arrays import Array, Shape

Opcodes = list[tuple[str, bytes]]
_NAMES = """WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList
TrimBounds MapTable MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow ScalePerColumn
WarpRectilinear2""".split()
_GAIN_MAP = struct.Struct(">10I4dI")


def parsed(data: bytes) -> Opcodes:
    found, place = [], 4
    for _ in range(int.from_bytes(data[:4])):
        number, _, _, length = struct.unpack_from(">4I", data, place)
        name = _NAMES[number - 1] if 0 < number <= len(_NAMES) else f"opcode {number}"
        found.append((name, data[place + 16 : place + 16 + length]))
        place += 16 + length
    return found


def unapplied(lists: list[Opcodes]) -> list[str]:
    """The first list works on numbers that are not yet light."""
    names = (
        name
        for number, one in enumerate(lists)
        for name, _ in one
        if name != "FixVignetteRadial" and not (number and name == "GainMap")
    )
    return list(dict.fromkeys(names))


def apply_gain_map(body: bytes, light: Array, colours: Array | None) -> None:
    """To (H, W, planes) in place. Given a mosaic's `colours`, those count as its planes."""
    top, left, bottom, right, first, count, *rest = _GAIN_MAP.unpack_from(body)
    down, across, rows, columns, *spacing, row_origin, column_origin, planes = rest
    grid = np.frombuffer(body, ">f4", rows * columns * planes, _GAIN_MAP.size)
    window = np.s_[top : bottom or None : down, left : right or None : across]
    shares = []
    for size, part, origin, step, nodes in zip(
        light.shape, window, (row_origin, column_origin), spacing, (rows, columns), strict=False
    ):
        places = (((np.arange(size)[part] + 0.5) / size - origin) / (step or 1)).clip(0, nodes - 1)
        shares.append(np.maximum(1 - abs(places[:, None] - np.arange(nodes)), 0).astype("f4"))
    for plane in range(first, min(first + count, light.shape[2] if colours is None else 3)):
        own = grid.reshape(rows, columns, planes)[..., min(plane - first, planes - 1)]
        gain = shares[0] @ own.astype(np.float32) @ shares[1].T
        if colours is None:
            light[(*window, plane)] *= gain
        else:
            light[(*window, 0)] *= np.where(colours[window] == plane, gain, 1)


def vignette_gain(body: bytes, shape: Shape) -> Array:
    """(H, W, 1): 1 + Σ kᵢ·r²ⁱ, where r is 1 in the corner furthest from the centre."""
    *terms, across, down = struct.unpack(">7d", body)
    lines = [
        (np.arange(n) - at * (n - 1)) ** 2 for n, at in zip(shape, (down, across), strict=False)
    ]
    squares = np.add.outer(*lines).astype(np.float32)
    return np.polyval(np.array([*terms[::-1], 1], "f4"), squares / squares.max())[..., None]
