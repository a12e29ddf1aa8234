"""A table of numbers, as a text editor, a spreadsheet or MATLAB saves it."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.errors import InputError, blaming
from tensor_restore.media.disk.atomic import require_regular
from tensor_restore.media.formats import suffix
from tensor_restore.media.source import decoding

MATRIX_FORMATS = ("csv", "tsv", "txt", "dat", "mat")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# 1,234 may be a thousand, or a little over one.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
# A spreadsheet's errors, such as #DIV/0! and ####, start like a comment.
_REMARK = re.compile(r"\s*(?:#(?![A-Z#¡¿][A-Z0/#]+[!?]?[,;|\s]+[-+.0-9#])|%|sep=)")
_PSF_NAMES = ("psf", "kernel", "k", "h", "f")
# A PSF of 1024×1024 fits, with all the digits that NumPy writes.
_MOST_TABLE_BYTES = 32 << 20
_MOST_CELLS = 2_000_000


def read_matrix(path: Path) -> Array:
    with blaming(path):
        require_regular(path)
        if suffix(path) == "mat":
            return _matlab(path)
        if suffix(path) == "npy":
            with decoding(".npy"):
                return np.asarray(np.load(path))
        if path.stat().st_size > _MOST_TABLE_BYTES:
            raise _too_large()
        return _table(_text(path.read_bytes()))


def _too_large() -> InputError:
    limits = f"{_MOST_TABLE_BYTES >> 20} MiB and {_MOST_CELLS:,} numbers"
    return InputError(f"is too large: a table may have {limits}; save it as .npy or .tif")


def _text(data: bytes) -> str:
    text = unicodedata.normalize("NFKC", data.decode(json.detect_encoding(data), "replace"))
    return text.replace("−", "-").rstrip("\x1a")


def _table(text: str) -> Array:
    if max(map(text.count, ",;|\t\n")) > _MOST_CELLS or next(_beyond_the_limit(text), None):
        raise _too_large()
    lines = [
        (number, line.strip(" "))
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(' \t,;|"') and not _REMARK.match(line)
    ]
    if not lines:
        raise InputError("holds no numbers")
    body = "\n".join(line.strip() for _, line in lines)
    spaced = re.search(r"[0-9] +[-+.0-9]", body)
    separator = next((mark for mark in ";\t|" if mark in body), " " if spaced else ",")
    rows = {number: _cells(line, separator) for number, line in lines}
    while all(row and not row[0] for row in rows.values()):  # A table that starts in column B.
        rows = {number: row[1:] for number, row in rows.items()}
    with_commas = [cell for row in rows.values() for cell in row if "," in cell]
    if with_commas and (all(map(_GROUPED.fullmatch, with_commas)) or "." in body):
        raise InputError(
            f"{with_commas[0]!r} may have a decimal comma or not; write a point, and no grouping"
        )
    width = len(rows[lines[0][0]])
    for number, row in rows.items():
        if "" in row:
            raise InputError(f"column {row.index('') + 1} of line {number} is empty; write 0 there")
        if wrong := [cell for cell in row if not _NUMBER.fullmatch(cell.replace(",", "."))]:
            raise InputError(
                f"line {number} has {wrong[0][:30]!r} for a number; remove any headings"
            )
        if len(row) != width:
            raise InputError(f"line {number} has {len(row)} numbers, but the first has {width}")
    values = np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows.values()])
    if (
        width > 2
        and len(values) > 1
        and np.array_equal(values[0], np.arange(width))
        and values[1:].max() < 1
    ):
        raise InputError("its first line numbers the columns; save it without a header")
    return values


def _beyond_the_limit(text: str) -> Iterator[re.Match[str]]:
    return islice(re.finditer(r"\S+", text), _MOST_CELLS, None)


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"is not a table of numbers ({error})") from error
    while cells and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _matlab(path: Path) -> Array:
    with decoding("MATLAB"):
        try:
            stored = late.io.loadmat(path)
        except NotImplementedError:
            raise InputError("is a MATLAB 7.3 file; save it with -v7") from None
    arrays = {
        name: value
        for name, value in stored.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1
    }
    likely = list(arrays) if len(arrays) == 1 else [n for n in arrays if n.lower() in _PSF_NAMES]
    if len(likely) != 1:
        names = ", ".join(arrays) or "none"
        raise InputError(f"must hold one matrix, or one that is named psf; it has {names}")
    return np.asarray(arrays[likely[0]], np.float64)
