"""GMRES and GGKB on a whole tensor, through the same solvers as for pictures."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tensor_restore.arrays import Array, Shape
from tensor_restore.operators.channels import centred
from tensor_restore.operators.gradient import GradientOperator
from tensor_restore.progress import Progress
from tensor_restore.restoration.solve.krylov.engines import solve_problem, tensors_held
from tensor_restore.restoration.solve.tensors.block_solver import Block
from tensor_restore.restoration.solve.tensors.model import TensorBlur
from tensor_restore.restoration.spectrum.photon_noise import noise_variance
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.problem import Problem
from tensor_restore.solvers.solution import Solution

_MOST_NOISE = 2.0  # With more, the discrepancy principle would be content with black.


def noise_level_of(tensor: Array) -> float:
    """ν = ‖E‖/‖C − E‖, from the finest detail of the planes."""
    noise = float(np.mean([noise_variance(channel) for channel in np.moveaxis(tensor, 3, 0)]))
    power = float(np.mean([np.square(plane, dtype=np.float64).mean() for plane in tensor]))
    return float(min((noise / max(power - noise, 1e-300)) ** 0.5, _MOST_NOISE))


@dataclass(frozen=True)
class PaperSolver:
    blur: TensorBlur
    settings: Settings
    engine = "matrix-free"
    weights = ()

    def bytes_for(self, shape: Shape) -> int:
        scene = np.add(shape[:3], np.max([k.shape for k in self.blur.kernels], axis=0) - 1)
        size = scene if self.settings.chosen_boundary == "open" else shape[:3]
        return int(8 * tensors_held(self.settings) * math.prod(size) * shape[3])

    def solve(self, block: Block, progress: Progress) -> Solution:
        settings, shape = self.settings, block.data.shape
        operator, penalty = self.blur.operator(shape, settings.chosen_boundary), None
        if settings.chosen_penalty == "gradient":
            penalty = GradientOperator(
                operator.input_shape[:3], settings.chosen_boundary == "periodic"
            )
        solution = solve_problem(
            Problem(operator, block.data.astype(np.float64), penalty), settings
        )
        return replace(solution, x=solution.x[centred(solution.x.shape[:3], shape[:3])])

    def settled_by(self, pilot: Solution, in_blocks: bool) -> Self:
        settings = self.settings
        if settings.method == "ggkb" and pilot.iterations:
            settings = replace(
                settings, param=pilot.mu, strength=1, max_iterations=pilot.iterations, tol=0
            )
        elif pilot.history and isinstance(settings.chosen_param, str):
            settings = replace(settings, param=pilot.history[0].mu, strength=1, max_restarts=2)
        return replace(self, settings=settings)

    def finish(self, data: Array, scene: Array) -> None:
        pass
