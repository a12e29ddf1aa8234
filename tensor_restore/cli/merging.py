"""`restore --merge`: files or folders of shots to one photo."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tensor_restore.batch.listing import Listing
from tensor_restore.cli.messages import remarks
from tensor_restore.cli.options import Options
from tensor_restore.cli.running import Describe, remark, require_format, run_single
from tensor_restore.cli.values import PIPE
from tensor_restore.errors import SettingError
from tensor_restore.jobs.output.guard import identity, same_file
from tensor_restore.jobs.task import Task
from tensor_restore.reports.documents import beside, is_own
from tensor_restore.settings.solver import Settings


def merging_task(model: Task, inputs: Sequence[Path], output: Path, recursive: bool) -> Task:
    """A file that is named twice counts once. An earlier result in a folder is no shot."""
    assert isinstance(model.settings, Settings)
    model.settings.require_mergeable()
    if model.regions or model.mask or model.span or model.saved_psf:
        raise SettingError("--region, --mask, --frames and --save-psf cannot go with --merge")
    found = (file for file, _ in Listing().find(inputs, recursive))
    earlier = output not in inputs and is_own(beside(output))
    shots = {identity(one): one for one in found if not (earlier and same_file(one, output))}
    return replace(model, output=output, burst=tuple(shots.values()) or tuple(inputs))


def run_merge(model: Task, notes: list[str], options: Options, describe: Describe) -> None:
    inputs, named = options["inputs"], options["output"]
    if named in (None, PIPE) or os.path.isdir(named) or named.endswith(("/", os.sep)):
        raise SettingError("--merge writes one file; name it, such as -o sharp.jpg")
    if PIPE in inputs or options["scheduler"]:
        raise SettingError("--merge reads files, on this machine; not a pipe, nor on a cluster")
    require_format(Path(named), options["format"])
    remark(remarks({"notes": notes}), options)
    run_single(merging_task(model, inputs, Path(named), options["recursive"]), options, describe)
