"""The PSF of a picture that has been turned or mirrored."""

import numpy as np

from tensor_restore.operators.kernels import trimmed
from tensor_restore.operators.pose import Pose
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.settings.psf import Psf


def posed(psf: Psf, pose: Pose) -> Psf:
    """A 2-D PSF keeps its kind, if that kind can say how it now lies."""
    if isinstance(psf, PsfGrid):
        order = pose.apply(np.arange(len(psf.members)).reshape(-1, psf.columns))
        return PsfGrid(tuple(posed(psf.members[n], pose) for n in order.flat), order.shape[1])
    if isinstance(psf, Motion):
        angle = psf.angle * pose.down * pose.across
        return Motion(psf.length, round((90 - angle if pose.transposed else angle) % 180, 6))
    kernel = trimmed(psf.kernel())
    turned = pose.apply(kernel)
    return psf if turned.shape == kernel.shape and np.allclose(turned, kernel) else Sampled(turned)
