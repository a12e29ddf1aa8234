"""What every restorer of a photo gives."""

from dataclasses import dataclass

from tensor_restore.arrays import Array
from tensor_restore.restoration.analyse.measure import Candidate
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.settings.psf import Psf


@dataclass(frozen=True)
class Result:
    """`change` is what it would add to the picture, in the file's units.

    Each of its pixels stands for `factor` of the picture's. A deconvolution has its `candidate`,
    and the `diagnostics` of its solve.
    """

    change: Array
    psf: Psf
    candidate: Candidate | None = None
    factor: int = 1
    diagnostics: Diagnostics | None = None
