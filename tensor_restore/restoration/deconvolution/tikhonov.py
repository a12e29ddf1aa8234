"""`--method auto`: one weight per channel for the whole clip, and the cheapest exact filter."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from tensor_restore.arrays import Array, Blocks
from tensor_restore.cores import threaded_map
from tensor_restore.operators.kernels import subsampled
from tensor_restore.restoration.colour import from_planes, to_planes
from tensor_restore.restoration.deconvolution.filters import PlaneFilter, filter_family
from tensor_restore.restoration.estimation.measured_spectrum import Survey
from tensor_restore.restoration.estimation.weight import choose_weight
from tensor_restore.restoration.sequence import Account, Clip, Store
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings import Settings
from tensor_restore.solvers.cg import Convergence
from tensor_restore.solvers.solution import Step, StopReason

_TINY_FRAME_MU = 0.01


class _Block:
    """The filters for one block of every frame."""

    def __init__(self, clip: Clip, index: int, kernel: Array, settings: Settings) -> None:
        first = clip.sample[0][index]
        survey = Survey(clip, index, kernel)
        self.noise_level, self.curve = settings.noise_level, None
        fixed = settings.param is not None and not isinstance(settings.param, str)
        weights = [float(settings.param or 0) if fixed else _TINY_FRAME_MU] * survey.channels
        if not fixed and (powers := survey.powers(settings.noise_level)):
            weights, curves = map(
                list, zip(*(choose_weight(p, settings) for p in powers), strict=True)
            )
            self.curve = curves[0]
            if self.noise_level is None:
                self.noise_level = survey.noise_level(powers)
        self.too_sharp = survey.too_sharp
        self.weights = [mu / settings.strength**2 for mu in weights]
        # Single precision is enough while its rounding, amplified, stays far below the noise.
        exacting = min(self.weights) < 1e-6 or (fixed and first.dtype.itemsize > 4)
        single = not exacting and 1e-10 < survey.unit < 1e10
        self._dtype = np.float32 if single else np.float64
        self.engine, make = filter_family(kernel, first.shape[:2], settings, single)
        distinct = list(dict.fromkeys(self.weights))
        made: dict[float, PlaneFilter] = dict(
            zip(distinct, threaded_map(make, distinct), strict=True)
        )
        self._filters = [made[mu] for mu in self.weights]

    def restore(self, block: Array, report: Callable[[Convergence], None]) -> Array:
        planes = to_planes(block, self._dtype)
        for channel, plane in enumerate(planes):
            plane[:], run = self._filters[channel % len(self._filters)].restore(plane)
            report(run)
        return from_planes(planes)


class AutoPlan:
    def __init__(
        self, clip: Clip, kernel: Array, settings: Settings, account: Account, watch: Stopwatch
    ) -> None:
        self._account, self._watch = account, watch
        self._threads = clip.frames_at_once(settings.memory)
        self._blocks = [
            _Block(clip, index, subsampled(kernel, steps), settings)
            for index, steps in enumerate(clip.steps)
        ]
        first = self._blocks[0]
        account.engine, account.curve = first.engine, first.curve
        account.noise_level = first.noise_level
        if first.too_sharp:
            account.notes.append(
                "the picture has finer detail than this blur would leave; "
                "if the result rings or loses detail, try a smaller PSF"
            )
        account.mu_per_channel = tuple(mu for block in self._blocks for mu in block.weights)

    def run(self, frames: Iterable[Blocks], store: Store) -> Iterator[Blocks]:
        @self._watch.running()
        def restore(blocks: Blocks) -> tuple[Blocks, list[Convergence]]:
            runs: list[Convergence] = []
            pairs = zip(self._blocks, blocks, strict=True)
            return tuple(store(plan.restore(block, runs.append)) for plan, block in pairs), runs

        for blocks, runs in threaded_map(restore, frames, self._threads):
            for run in runs:
                self._record(run)
            yield blocks

    def _record(self, run: Convergence) -> None:
        """The account tells of the plane that took the most steps."""
        account = self._account
        if len(run.residuals) > account.iterations or not run.converged:
            account.iterations = len(run.residuals)
            account.stop_reason = (
                StopReason.CONVERGED if run.converged else StopReason.MAX_ITERATIONS
            )
            mu = account.mu_per_channel[0]
            account.history = tuple(Step(k, mu, size) for k, size in enumerate(run.residuals, 1))
