"""The values of options, as people type them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from tensor_restore.errors import SettingError

PIPE = "-"
# No microscope that needs deconvolving has pixels of this many micrometres.
_SURELY_NANOMETRES = 20


def comma_hint(text: str) -> str:
    """For text such as 1,5, which in much of the world is one number."""
    looks = re.fullmatch(r"(?:\w+:)?[0-9]+,[0-9]+ ?%?", text.strip())
    return f"; for a decimal number, write {text.replace(',', '.')}" if looks else ""


def one_of(choices: Iterable[str]) -> "click.Choice[str]":
    return click.Choice(list(choices), case_sensitive=False)


class FileName(click.Path):
    """A pipe stays the text `PIPE`, since as a `Path` it would equal the file ./-."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == PIPE and self.allow_dash:
            return PIPE
        if value == PIPE:
            self.fail(
                "standard input and output cannot be used here; name a file (./- for one called -)",
                param,
                ctx,
            )
        return super().convert(value, param, ctx)


PATH = FileName(path_type=Path, readable=False)
PATH_OR_PIPE = FileName(path_type=Path, readable=False, allow_dash=True)


class Number(click.types.FloatParamType):
    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return float(value)
        except ValueError:
            self.fail(f"{value!r} is not a number{comma_hint(value)}", param, ctx)


class Share(Number):
    """0.01 or 1%. If `modest`, a bare number of 1 or more is taken for a forgotten sign."""

    name = "share"

    def __init__(self, modest: bool = False) -> None:
        self._modest = modest

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        if isinstance(value, str) and value.strip().endswith("%"):
            return super().convert(value.strip().removesuffix("%"), param, ctx) / 100
        share = super().convert(value, param, ctx)
        if self._modest and share >= 1:
            meant = f"for {share:g} per cent, write {share:g}% or {share / 100:g}"
            self.fail(f"{share:g} means noise of {share:.0%} of the picture; {meant}", param, ctx)
        return share


def region_of(text: str) -> Path | tuple[int, ...]:
    """A file's name, or a box as X,Y,W,H."""
    if os.path.isfile(text) or not re.fullmatch(r"[-+0-9.,;x ]*", text):
        return Path(text)
    if not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *){3}", text):
        raise SettingError(f"--region must be a picture, or X,Y,W,H in whole pixels; not {text!r}")
    return tuple(map(int, text.split(",")))


def size_in_bytes(text: str) -> int:
    """From "512M" or "2G"; a bare number is megabytes."""
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]+)?) *(?:([KMGT])(?:i?B)?)?", text, re.IGNORECASE)
    if not match:
        raise SettingError(f"--memory must be a size such as 512M or 2G, not {text!r}")
    return int(float(match[1]) * 1024 ** ("KMGT".index((match[2] or "M").upper()) + 1))


def voxel_size(text: str) -> tuple[float, ...]:
    """(z, y, x) in micrometres, from three sizes, from z and xy, or from xy alone."""
    parts = [
        re.fullmatch(r" *([0-9]*\.?[0-9]+) *(nm|[uµμ]m)? *", part.lower())
        for part in text.split(",")
    ]
    sizes = [(float(part[1]), part[2]) for part in parts if part and float(part[1])]
    if len(sizes) != len(parts) or len(sizes) > 3:
        raise SettingError(
            f"--voxel must be DZ,DY,DX in micrometres, such as 0.3,0.13,0.13; not {text!r}"
        )
    unit = sizes[-1][1] or ("nm" if sizes[-1][0] >= _SURELY_NANOMETRES else "um")
    lengths = [size / 1000 if (own or unit) == "nm" else size for size, own in sizes]
    return (
        lengths[0] if len(lengths) > 1 else 0.0,
        lengths[-2 if len(lengths) == 3 else -1],
        lengths[-1],
    )
