"""The `restore` command as a Python call."""

import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import click

from tensor_restore.cli.commands.restore import restore, task_of
from tensor_restore.errors import SettingError
from tensor_restore.jobs import late
from tensor_restore.reports.documents import strict

_NOT_FOR_A_CALL = "inputs output format recursive jobs scheduler json quiet".split()


def restore_file(
    source: str | os.PathLike[str], target: str | os.PathLike[str], **options: Any
) -> dict[str, Any]:
    """Do what `tensor-restore restore SOURCE -o TARGET` does, and return the report.

    `options` are the command's, with underscores: `sigma=2`, `psf="disc:6"`, `overwrite=True`.
    As in `restore`, `learned=False` is `--no-learned`, and a number for `memory` counts bytes.
    Raises `InputError` for a file or a setting that cannot be used. Nothing is printed.
    """
    words = [word for name, value in options.items() for word in _words(name, value)]
    try:
        given = restore.make_context("restore", [*words, "input"]).params
    except click.ClickException as error:
        raise SettingError(error.format_message()) from None
    task = task_of(given)[0]
    report = late.run.run_task(replace(task, input=Path(source), output=Path(target))).document
    return dict(strict(report))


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
    each = value if option.multiple and not isinstance(value, str) else [value]
    return [f"{option.opts[-1]}={_text(name, one)}" for one in each]


def _text(name: str, value: Any) -> str:
    if isinstance(value, tuple | list) and all(isinstance(one, Real) for one in value):
        return ",".join(map(str, value))
    if not isinstance(value, str | Real | os.PathLike):
        raise SettingError(
            f"{name} must be as the command takes it: text, numbers or a file's name"
        )
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
