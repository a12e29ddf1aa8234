"""min ‖A∗X − C‖² + Σ μ·‖L∗X‖² on a whole tensor, with a μ for each channel, and perhaps X ≥ 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from tensor_restore.arrays import Array, Shape, norm, squared_magnitude
from tensor_restore.cores import thread_count
from tensor_restore.operators.channels import centred
from tensor_restore.operators.gradient import GradientOperator, torus_roughness
from tensor_restore.operators.kernels import on_torus
from tensor_restore.progress import Progress
from tensor_restore.restoration.solve.tensors.block_solver import Block
from tensor_restore.restoration.solve.tensors.model import TensorBlur
from tensor_restore.restoration.spectrum.photon_noise import noise_variance
from tensor_restore.settings.solver import Settings
from tensor_restore.solvers.linear.cg import Convergence, conjugate_gradients
from tensor_restore.solvers.search import minimise
from tensor_restore.solvers.solution import Solution, Step, StopReason

_MU_RANGE = 1e-8, 10.0
_LEVEL_RANGE = 1e-9, 1e3
_SLOPES = 1, 1.5, 2, 2.5, 3  # Of the scene's power against 1/|∇|².
_FREQUENCIES = 100_000  # About this many are enough for the fit.
# Too little weight costs more than too much, so it is multiplied by this.
_CAUTION = 1.5
# Specimens, being mostly empty, do best with more.
_CAUTION_IN_VOLUMES = 5.0
_SAMPLE = 48, 128, 128
# A stated μ names one exact answer. This tolerance is relative to the data.
_EXACT_TOL = 1e-9
# A chosen μ is itself rough.
_ROUGH_TOL = 2e-4
_MOST_EXACT_STEPS = 5000
_MOST_ROUGH_STEPS = 400
_TENSORS_HELD = 14
_HELD_BACK = 3e-3
_FOLDED_GAIN = 2  # A lopsided PSF on a mirrored edge can lift ‖A‖² above 1.


def expected_best_weight(volume: Array, kernel: Array, variance: float, identity: bool) -> float:
    """The μ with the least expected error, for a (Z, H, W) volume with this noise.

    The scene's power is taken as the power law S that makes noise·(1 + |H|²·S) likeliest.
    """
    shape = tuple(map(min, volume.shape, _SAMPLE))
    part = volume[centred(volume.shape, shape)].astype(np.float64)
    taper = math.prod(np.ix_(*(np.hanning(size + 2)[1:-1] for size in shape)))
    power = squared_magnitude(fft.rfftn((part - part.mean()) * taper)) / np.sum(np.square(taper))
    passed = squared_magnitude(fft.rfftn(on_torus(kernel, shape)))
    thinned = slice(1, None, 1 + 2 * (power.size // _FREQUENCIES))
    power, passed, roughness = (x.ravel()[thinned] for x in (power, passed, torus_roughness(shape)))
    if not len(power):
        return 1.0
    power = power / max(variance, 1e-14 * power.mean(), 1e-300)

    def fitted(slope: float) -> tuple[float, Array]:
        law = roughness**-slope

        def deviance(levels: Array) -> Array:
            models = (1 + passed * law / level for level in levels)
            return np.array([np.sum(np.log(model) + power / model) for model in models])

        curve = minimise("likelihood", deviance, *_LEVEL_RANGE)
        return float(deviance(np.array([curve.chosen]))[0]), law / curve.chosen

    scene = min(map(fitted, _SLOPES), key=lambda fit: fit[0])[1]

    def error(weights: Array) -> Array:
        damping = (mu * (1 if identity else roughness) for mu in weights)
        return np.array([np.sum((d**2 * scene + passed) / (passed + d) ** 2) for d in damping])

    caution = _CAUTION_IN_VOLUMES if len(volume) > 1 else _CAUTION
    return caution * minimise("error", error, *_MU_RANGE).chosen


@dataclass(frozen=True)
class LeastSquares:
    blur: TensorBlur
    settings: Settings
    weights: tuple[float, ...]
    engine = "matrix-free"

    @classmethod
    def planned(cls, tensor: Array, blur: TensorBlur, settings: Settings) -> Self:
        if settings.param is not None and not isinstance(settings.param, str):
            weights = [float(settings.param)] * tensor.shape[3]
        else:
            weights, identity = [], settings.chosen_penalty == "identity"
            # Unmixing lifts a channel's noise by as much as the mix lowers its weight.
            lifts = (
                np.ones(tensor.shape[3])
                if blur.mix is None
                else np.square(np.linalg.pinv(blur.mix)).sum(axis=1)
            )
            for channel, kernel, lift in zip(
                np.moveaxis(blur.unmixed(tensor), 3, 0), blur.kernels, lifts, strict=True
            ):
                level = settings.noise_level
                stated = level is not None and level**2 / (1 + level**2) * np.mean(
                    np.square(channel, dtype=np.float32)
                )
                variance = float(lift * stated) if stated else noise_variance(channel)
                weights.append(
                    expected_best_weight(channel, kernel, variance, identity) / float(lift)
                )
        return cls(blur, settings, tuple(mu / settings.strength**2 for mu in weights))

    def bytes_for(self, shape: Shape) -> int:
        scene = np.add(shape[:3], np.max([k.shape for k in self.blur.kernels], axis=0) - 1)
        return int(8 * _TENSORS_HELD * math.prod(scene) * shape[3])

    def solve(self, block: Block, progress: Progress) -> Solution:
        settings, data = self.settings, block.data.astype(np.float64)
        operator = self.blur.operator(data.shape, settings.chosen_boundary)
        scene, mu = operator.input_shape[:3], np.array(self.weights)
        gradient = GradientOperator(scene, settings.chosen_boundary == "periodic")
        smooth = settings.chosen_penalty == "gradient"
        exact = settings.param is not None and not isinstance(settings.param, str)
        tol = settings.tol if settings.tol is not None else _EXACT_TOL if exact else _ROUGH_TOL
        most = settings.max_iterations or (_MOST_EXACT_STEPS if exact else _MOST_ROUGH_STEPS)
        ticks = iter(progress(range(most), most, "restoring"))

        def normal(x: Array) -> Array:
            next(ticks, None)
            penalised = gradient.adjoint(gradient.apply(x)) if smooth else x
            return np.asarray(operator.adjoint(operator.apply(x)) + mu * penalised)

        pads = [((big - n) // 2,) * 2 for big, n in zip(scene, data.shape, strict=False)]
        x, pulled = np.pad(data, [*pads, (0, 0)], "symmetric"), operator.adjoint(data)
        run = conjugate_gradients(
            normal,
            self._preconditioner(scene, smooth),
            x,
            pulled - normal(x),
            reference=norm(data),
            tol=tol,
            max_steps=most,
        )
        if settings.non_negative and x.min() < 0:
            mixing = 1 if self.blur.mix is None else np.linalg.norm(self.blur.mix, 2) ** 2
            blurring = _FOLDED_GAIN * max(abs(kernel).sum() for kernel in self.blur.kernels) ** 2
            largest = mixing * blurring + mu.max() * (
                4 * sum(n > 1 for n in scene) if smooth else 1
            )
            x, run = _bounded(normal, pulled, x, float(largest), tol * norm(data), most)
        history = tuple(Step(k, self.weights[0], size) for k, size in enumerate(run.residuals, 1))
        reason = StopReason.CONVERGED if run.converged else StopReason.MAX_ITERATIONS
        return Solution(
            x[centred(scene, data.shape[:3])], self.weights[0], len(history), reason, history
        )

    def _preconditioner(self, scene: Shape, smooth: bool) -> Callable[[Array], Array]:
        """The same problem's inverse on a torus, held back so that the boundary cannot upset it."""
        torus, axes = tuple(fft.next_fast_len(size, real=True) for size in scene), (0, 1, 2)
        roughness = torus_roughness(torus) if smooth else 1.0
        powers = [
            squared_magnitude(fft.rfftn(on_torus(kernel, torus))) for kernel in self.blur.kernels
        ]
        damped = [
            power + mu * roughness + _HELD_BACK
            for power, mu in zip(powers, self.weights, strict=True)
        ]
        inverse = 1 / np.stack(damped, axis=3)

        def precondition(residual: Array) -> Array:
            spectrum = fft.rfftn(residual, torus, axes, workers=thread_count()) * inverse
            whole = fft.irfftn(spectrum, torus, axes, workers=thread_count())
            return np.ascontiguousarray(whole[tuple(map(slice, scene))])

        return precondition

    def settled_by(self, pilot: Solution, in_blocks: bool) -> Self:
        return self

    def finish(self, data: Array, scene: Array) -> None:
        pass


def _bounded(
    normal: Callable[[Array], Array],
    pulled: Array,
    start: Array,
    largest: float,
    tol: float,
    most: int,
) -> tuple[Array, Convergence]:
    """Projected gradients with Nesterov's momentum, restarted whenever it points uphill."""
    x = ahead = np.maximum(start, 0)
    run, since, scale = Convergence(converged=False), 0, norm(pulled) or 1.0
    for _ in range(most):
        earlier, x = x, np.maximum(ahead - (normal(ahead) - pulled) / largest, 0)
        moved = largest * norm(x - ahead)
        run.residuals.append(moved / scale)
        if moved <= tol:
            return x, Convergence(run.residuals)
        since = 0 if np.vdot(ahead - x, x - earlier) > 0 else since + 1
        ahead = x + since / (since + 3) * (x - earlier)
    return x, run
