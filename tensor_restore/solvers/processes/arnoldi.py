"""The global Arnoldi process (the paper's Algorithm 1)."""

import numpy as np

from tensor_restore.arrays import Array, norm
from tensor_restore.operators.base import Operator
from tensor_restore.solvers.subspace import BREAKDOWN, Subspace

# A vector that has shrunk to this share of its norm is orthogonalised again.
_CANCELLED = 0.1
# From this step on, every vector is.
_SHORT_RUN = 10


def arnoldi_process(operator: Operator, start: Array, steps: int, basis: Subspace) -> Array:
    """Fill the empty `basis` from a non-zero `start`, and return the (m+1)×m matrix H̃.

    A∗Vⱼ = Σᵢ H̃[i, j]·Vᵢ. At a breakdown m < `steps`, H̃'s last row is zero and there is no Vₘ₊₁.
    """
    basis.tensors.append(start / norm(start))
    hessenberg = np.zeros((steps + 1, steps))
    scale = 0.0
    for step in range(steps):
        image = np.array(operator.apply(basis.tensors[step]))
        before = norm(image)
        scale = max(scale, before)
        hessenberg[: step + 1, step] = basis.orthogonalise(image)
        after = norm(image)
        # Cancellation costs orthogonality, and so does a long run that converges. Twice is enough.
        if after < _CANCELLED * before or step >= _SHORT_RUN:
            hessenberg[: step + 1, step] += basis.orthogonalise(image)
            after = norm(image)
        if after <= BREAKDOWN * scale:
            return hessenberg[: step + 2, : step + 1]
        hessenberg[step + 1, step] = after
        image /= after
        basis.tensors.append(image)
    return hessenberg
