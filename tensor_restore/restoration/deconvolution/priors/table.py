"""The priors of the edge-preserving solve, in the order in which they have their say."""

from collections.abc import Callable

from tensor_restore.arrays import Array
from tensor_restore.restoration.deconvolution.observation import Observation
from tensor_restore.restoration.deconvolution.priors.sparse_dct import sparse_dct
from tensor_restore.restoration.deconvolution.priors.total_variation import total_variation

Prior = Callable[[Observation, Array], Array]
"""Improves a scene of shape (C, H, W) on the observation's torus, and may overwrite it."""

PRIORS: tuple[Prior, ...] = (
    total_variation,
    sparse_dct,
)
