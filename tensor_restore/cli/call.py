"""The `restore` command as a Python call."""

import os
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import click

from tensor_restore.cli.commands.restore import restore, task_of
from tensor_restore.cli.merging import merging_task
from tensor_restore.errors import SettingError
from tensor_restore.jobs import late
from tensor_restore.reports.documents import strict

FileName = str | os.PathLike[str]
_NOT_FOR_A_CALL = "inputs output format recursive jobs scheduler json quiet".split()


def restore_file(
    source: FileName | Sequence[FileName], target: FileName, **options: Any
) -> dict[str, Any]:
    """Do what `tensor-restore restore SOURCE -o TARGET` does, and return the report.

    `options` are the command's, with underscores: `sigma=2`, `psf="disc:6"`, `overwrite=True`.
    As in `restore`, `learned=False` is `--no-learned`, and a number for `memory` counts bytes.
    With `merge=True`, `source` is a list of shots, or their folder.
    Raises `InputError` for a file or a setting that cannot be used. Nothing is printed.
    """
    words = [word for name, value in options.items() for word in _words(name, value)]
    try:
        given = restore.make_context("restore", [*words, "input"]).params
    except click.ClickException as error:
        raise SettingError(error.format_message()) from None
    inputs = [Path(one) for one in ([source] if isinstance(source, str | os.PathLike) else source)]
    if not inputs or (len(inputs) > 1 and not given["merge"]):
        raise SettingError("give one source; or several with merge=True, to make one photo of them")
    task = replace(task_of(given)[0], input=inputs[0], output=Path(target))
    task = merging_task(task, inputs, Path(target), False) if given["merge"] else task
    return dict(strict(late.run.run_task(task).document))


def _words(name: str, value: Any) -> list[str]:
    known = {one.name: one for one in restore.params if one.name not in _NOT_FOR_A_CALL}
    if f"no_{name}" in known:
        name, value = f"no_{name}", value is not None and not value
    if not isinstance(option := known.get(name), click.Option):
        raise TypeError(f"restore_file() got an unexpected keyword argument {name!r}")
    if value is None or option.is_flag:
        return [option.opts[-1]] if value else []
    if name == "memory" and isinstance(value, int):
        value = f"{value / 1024:f}K"
    alone = isinstance(value, str | os.PathLike) or _is_numbers(value)
    each = value if option.multiple and not alone else [value]
    return [f"{option.opts[-1]}={_text(name, one)}" for one in each]


def _is_numbers(value: Any) -> bool:
    return (
        isinstance(value, tuple | list) and bool(value) and all(isinstance(x, Real) for x in value)
    )


def _text(name: str, value: Any) -> str:
    if _is_numbers(value):
        return ",".join(map(str, value))
    if not isinstance(value, str | Real | os.PathLike):
        raise SettingError(
            f"{name} must be as the command takes it: text, numbers or a file's name"
        )
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
