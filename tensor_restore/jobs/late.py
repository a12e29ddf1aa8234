"""Our own modules that need numpy, for the command line and the workers. Each loads on first use.

`--help` must not wait for numpy, and a worker must limit its threads before numpy starts them.
"""

import gc
import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tensor_restore import arrays as arrays
    from tensor_restore.jobs import piped as piped
    from tensor_restore.jobs import run as run
    from tensor_restore.media.blur_files import matrix_file as matrix_file
    from tensor_restore.media.blur_files import psf_file as psf_file
    from tensor_restore.psfs import channels as channels
    from tensor_restore.psfs import gaussian as gaussian
    from tensor_restore.psfs import kinds as kinds
    from tensor_restore.review import build as build

_WITHIN = {
    "": "arrays",
    "jobs.": "piped run",
    "media.blur_files.": "matrix_file psf_file",
    "psfs.": "channels gaussian kinds",
    "review.": "build",
}


def _imported(name: str) -> ModuleType:
    """What loads is never garbage. Searching it for some would take a quarter of its time."""
    if name in sys.modules:
        return importlib.import_module(name)
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for package, names in _WITHIN.items():
            if name in names.split():
                return _imported(f"tensor_restore.{package}{name}")
        raise AttributeError(name)
