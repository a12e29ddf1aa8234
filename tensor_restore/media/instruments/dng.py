"""What the DNG specification asks of a developer, and LibRaw leaves out."""

import io
from typing import Any

import numpy as np
import tifffile

from tensor_restore.arrays import Array
from tensor_restore.errors import InputError
from tensor_restore.media.instruments import opcodes
from tensor_restore.media.stills.tiff.parts import SENSOR_DATA, strictly

_VERSION = 50706
_BLACK = 50714
_WHITE = 50717
_BLACKS = range(50713, 50718)
_CROP_ORIGIN = 50719
_CROP_SIZE = 50720
_USER_CROP = 51125
_MATRICES = (50721, 50722)
_CALIBRATIONS = (50723, 50724)
_ILLUMINANTS = (50778, 50779)
_ANALOG_BALANCE = 50727
_NEUTRAL = 50728
_WHITE_XY = 50729
_EXPOSURES = (50730, 51109)
_SCALE = 50718
_ACTIVE_AREA = 50829
_INTERLEAVES = (50975, 52547)
_OPCODE_LISTS = 51008, 51009, 51022
_UNAPPLIED = {
    50940: "ProfileToneCurve",
    52525: "ProfileGainTableMap",
    52544: "ProfileGainTableMap2",
}
_COPIED = {271, 272, 274, 33421, 33422, *range(_VERSION, 50740), *_ILLUMINANTS, _ACTIVE_AREA}
_JPEG_XL = 52546
_VC5 = 9
_RATIONALS = (5, 10)
# Kelvins of EXIF's light sources. Any other is taken for daylight.
_KELVINS = {2: 4150, 3: 2850, 14: 4150, 15: 3525, 17: 2850, 20: 5500, 22: 7500, 23: 5000, 24: 3200}
_DAYLIGHT = 6500
_SHOULDER = 0.5  # Above this share of the clip level, a darkened picture rises to white again.


class Dng:
    """`data` is the file as LibRaw can read it."""

    def __init__(self, data: bytes, first: Any, sensor: Any) -> None:
        self._tags = {tag.code: tag for page in (first, sensor) for tag in page.tags}
        self._values = {
            code: tag.value
            for code, tag in self._tags.items()
            if code in _COPIED or code >= _VERSION
        }
        self.data, self._stops = data, sum(self._numbers(code, 0)[0] for code in _EXPOSURES)
        self._lists = [opcodes.parsed(self._values.get(code, b"")) for code in _OPCODE_LISTS]
        self.unapplied = [name for code, name in _UNAPPLIED.items() if code in self._tags]
        self.unapplied += opcodes.unapplied(self._lists)
        if sensor.compression == _VC5:
            raise InputError(
                "is GoPro's GPR, whose VC-5 compression cannot be read; convert it to DNG"
            )
        self._fields = [int(self._numbers(code, 1)[0]) for code in _INTERLEAVES]
        self._is_odd = bool((self._numbers(_ACTIVE_AREA, 0)[:2] % 2).any())
        unread = sensor.compression == _JPEG_XL or sensor.dtype.kind == "f"
        if unread or self._is_odd or max(self._fields) > 1:
            self.data = self._unpacked(sensor)

    @classmethod
    def of(cls, data: bytes) -> "Dng | None":
        if data[:2] not in (b"II", b"MM") or data[2:4] not in (b"*\0", b"\0*", b"+\0", b"\0+"):
            return None
        try:
            with strictly():
                first = tifffile.TiffFile(io.BytesIO(data)).pages.first
                pages = [one.keyframe for one in (first, *(first.pages or ()))]
        except InputError:  # Other makers' files are only nearly TIFF.
            return None
        sensors = [one for one in pages if one.photometric in SENSOR_DATA and not one.is_reduced]
        return cls(data, first, sensors[0]) if sensors and _VERSION in first.tags else None

    def _numbers(self, code: int, default: Any) -> Array:
        values = np.ravel(self._values.get(code, default)).astype(float)
        is_ratio = code in self._tags and self._tags[code].dtype in _RATIONALS
        return values[::2] / np.maximum(values[1::2], 1) if is_ratio else values

    def _unpacked(self, sensor: Any) -> bytes:
        """A plain 16-bit DNG.

        LibRaw reads no JPEG XL, rounds floats before their exposure, ignores interleaving, and
        moves an active area that starts on an odd site.
        """
        pixels, codes = sensor.asarray(), _COPIED & set(self._tags)
        for axis, fields in enumerate(self._fields):
            stored_order = np.argsort(np.arange(pixels.shape[axis]) % max(fields, 1), stable=True)
            pixels = pixels.take(np.argsort(stored_order), axis)
        if self._is_odd:
            top, left, bottom, right = self._numbers(_ACTIVE_AREA, 0).astype(int)
            pixels, codes = pixels[top:bottom, left:right], codes - {_ACTIVE_AREA}
        if pixels.dtype.kind == "f":
            black, white = self._numbers(_BLACK, 0).mean(), self._numbers(_WHITE, 1).max()
            light = (pixels.astype(np.float32) - black) / (white - black) * 2.0**self._stops
            pixels, codes, self._stops = np.rint(65535 * light.clip(0, 1)), codes - {*_BLACKS}, 0
        tags = [
            (x.code, int(x.dtype), x.count, x.value, True)
            for x in map(self._tags.__getitem__, sorted(codes))
        ]
        if _WHITE not in codes and sensor.dtype.kind != "f":
            tags.append((_WHITE, 4, 1, 2**sensor.bitspersample - 1, True))
        tifffile.imwrite(
            file := io.BytesIO(),
            pixels.astype(np.uint16),
            photometric=sensor.photometric,
            planarconfig="contig" if pixels.ndim == 3 else None,
            extratags=tags,
            metadata=None,
        )
        return file.getvalue()

    def multipliers(self) -> list[float] | None:
        """For each of LibRaw's four colours, if the white is stated only as a chromaticity."""
        if _NEUTRAL in self._tags or not {_WHITE_XY, _MATRICES[0]} <= set(self._tags):
            return None
        x, y = self._numbers(_WHITE_XY, 0)
        slope = (x - 0.3320) / (0.1858 - y)  # For McCamy's (1992) colour temperature.
        mireds = 1e6 / np.polyval([449, 3525, 6823.3, 5520.33], slope)
        ends = []
        for matrix, calibration, light in zip(_MATRICES, _CALIBRATIONS, _ILLUMINANTS, strict=True):
            if matrix in self._tags:
                neutral = self._numbers(matrix, 0).reshape(-1, 3) @ (x / y, 1, (1 - x - y) / y)
                neutral = (
                    self._numbers(calibration, np.eye(len(neutral))).reshape(len(neutral), -1)
                    @ neutral
                )
                ends.append(
                    (1e6 / _KELVINS.get(int(self._numbers(light, 0)[0]), _DAYLIGHT), neutral)
                )
        places, neutrals = zip(*sorted(ends, key=lambda one: one[0]), strict=True)
        gains = [1 / float(np.interp(mireds, places, one)) for one in np.transpose(neutrals)]
        gains = (gains / self._numbers(_ANALOG_BALANCE, 1)).tolist()
        return [*gains, gains[1]][:4] if len(gains) > 2 else None

    def shade(self, raw: Any) -> None:
        """Apply its gain maps to LibRaw's sites, in place."""
        sites = raw.raw_image_visible
        maps = [[body for name, body in one if name == "GainMap"] for one in self._lists[1:]]
        if not any(maps):
            return
        colours = raw.raw_colors_visible if sites.ndim == 2 else np.arange(sites.shape[2])
        black = np.array(raw.black_level_per_channel, np.float32)[colours]
        light = np.atleast_3d(sites - black)
        # The last list counts a mosaic's colours as planes. LibRaw's fourth is green again.
        for bodies, planes in zip(maps, (None, np.where(colours == 3, 1, colours)), strict=True):
            for body in bodies:
                opcodes.apply_gain_map(body, light, planes if sites.ndim == 2 else None)
        sites[:] = np.rint(light.reshape(sites.shape) + black).clip(0, raw.white_level)

    def finished(self, light: Array) -> Array:
        """The developed (H, W, C) light, not yet turned: evened out, cropped and exposed."""
        vignettes = [
            body for one in self._lists for name, body in one if name == "FixVignetteRadial"
        ]
        gain: Array = np.full((1, 1, 1), 2.0 ** max(self._stops, 0), np.float32)
        for body in vignettes:
            gain = gain * opcodes.vignette_gain(body, light.shape)
        if vignettes or self._stops > 0:
            light = np.rint(np.minimum(light * gain, 65535)).astype(np.uint16)
        if self._stops < 0:
            light = _darkening(2.0**self._stops)[light]
        # LibRaw has stretched oblong sites to squares, but the crop still counts sites.
        scale = self._numbers(_SCALE, (1, 1))
        stretch = scale / scale.min()
        left, top = (self._numbers(_CROP_ORIGIN, (0, 0)) * stretch).round().astype(int)
        width, height = (
            (self._numbers(_CROP_SIZE, light.shape[1::-1]) * stretch).round().astype(int)
        )
        light = light[top : top + height, left : left + width]
        ends = self._numbers(_USER_CROP, (0, 0, 1, 1)).reshape(2, 2) * light.shape[:2]
        (top, left), (bottom, right) = ends.round().astype(int)
        if not (light := light[top:bottom, left:right]).size:
            raise InputError("is a damaged DNG file: its crop leaves no picture")
        return light


def _darkening(gain: float) -> Array:
    """A table for 16-bit light: a `gain` below 1, under which what was clipped is still white."""
    light = np.linspace(0, 1, 65536)
    shoulder = ((light - _SHOULDER) / (1 - _SHOULDER)).clip(0) ** 2
    return np.asarray(np.rint(65535 * (gain * light + (1 - gain) * shoulder)), np.uint16)
