"""The table of kinds, and how text and JSON find their way to one."""

from typing import Any

from tensor_restore.errors import SettingError
from tensor_restore.psfs.channels import PerChannel
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.psfs.widefield import Widefield
from tensor_restore.settings.checks import require_choice
from tensor_restore.settings.psf import Psf

_KINDS: tuple[type[Psf], ...] = (
    Gaussian,
    Disc,
    Motion,
    Sampled,
    Widefield,
    PerChannel,
    PsfGrid,
)
_BY_NAME = {kind.kind: kind for kind in _KINDS}
_SPELLINGS = {"disk": "disc", "gauss": "gaussian"}
USAGE = " or ".join(kind.usage for kind in _KINDS if kind.usage)


def parse_psf(text: str) -> Psf | None:
    """From KIND:NUMBER,…; None if `text` names no kind."""
    name, colon, rest = text.lower().partition(":")
    kind = _BY_NAME.get(_SPELLINGS.get(name, name))
    if not colon or kind is None or kind.usage is None:
        return None
    try:
        numbers = [float(part) for part in rest.split(",")]
    except ValueError:
        numbers = []
    psf = kind.from_numbers(numbers)
    if psf is None:
        raise SettingError(f"psf must be {USAGE}, not {text!r}")
    return psf


def psf_from_json(fields: dict[str, Any]) -> Psf:
    require_choice("psf.kind", fields["kind"], list(_BY_NAME))
    if "psfs" in fields:
        fields = fields | {"psfs": [*map(psf_from_json, fields["psfs"])]}
    return _BY_NAME[fields["kind"]].from_json(fields)


def in_words(fields: dict[str, Any]) -> str:
    """Of a report's `psf`, even if its values are not in it."""
    if fields["kind"] == "channels":
        return " | ".join(map(in_words, fields["psfs"]))
    return (
        "x".join(map(str, fields["shape"])) + " PSF"
        if "shape" in fields
        else str(psf_from_json(fields))
    )
