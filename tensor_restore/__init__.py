"""Remove blur from images and videos, and solve tensor equations A ∗_N X = C."""

import importlib
from typing import TYPE_CHECKING

from tensor_restore.errors import InputError
from tensor_restore.version import __version__

if TYPE_CHECKING:
    from tensor_restore.cli.call import restore_file
    from tensor_restore.operators.base import Operator
    from tensor_restore.operators.blur import BlurOperator
    from tensor_restore.operators.einstein import (
        DenseOperator,
        einstein_product,
        einstein_transpose,
    )
    from tensor_restore.operators.field import FieldOperator
    from tensor_restore.psfs.gaussian import gaussian_psf
    from tensor_restore.restoration.api import Restored, restore
    from tensor_restore.solvers.api import arnoldi, ggkb, gmres, golub_kahan
    from tensor_restore.solvers.solution import Solution, StopReason

__all__ = [
    "BlurOperator",
    "DenseOperator",
    "FieldOperator",
    "InputError",
    "Operator",
    "Restored",
    "Solution",
    "StopReason",
    "__version__",
    "arnoldi",
    "einstein_product",
    "einstein_transpose",
    "gaussian_psf",
    "ggkb",
    "gmres",
    "golub_kahan",
    "restore",
    "restore_file",
]

# Loaded on first use, so that `--help` does not wait for numpy and SciPy.
_HOMES = {
    "cli.call": ("restore_file",),
    "operators.base": ("Operator",),
    "operators.blur": ("BlurOperator",),
    "operators.einstein": ("DenseOperator", "einstein_product", "einstein_transpose"),
    "operators.field": ("FieldOperator",),
    "psfs.gaussian": ("gaussian_psf",),
    "restoration.api": ("Restored", "restore"),
    "solvers.api": ("arnoldi", "ggkb", "gmres", "golub_kahan"),
    "solvers.solution": ("Solution", "StopReason"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
