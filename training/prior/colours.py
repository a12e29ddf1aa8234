"""Examples for the colour stage: small photos, solved by the product as far as that stage."""

import numpy as np

from simulation import shots, stock
from tensor_restore.operators.kernels import trimmed
from tensor_restore.restoration.model.capture import Capture
from tensor_restore.restoration.model.colour import opponent
from tensor_restore.restoration.priors.learned import LearnedPrior, in_cells
from tensor_restore.restoration.priors.marks import is_printed
from tensor_restore.restoration.priors.recolour import Recolouring
from tensor_restore.restoration.solve.edges.tile import Effort, TileSolver
from tensor_restore.restoration.solve.planning import with_noise
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.solver import Settings
from training.prior.examples import as_found

SIDE = 152
# Drawings have sharp edges between vivid colours that are equally bright, unlike photos.
_KINDS = {"photo": 0.62, "leaves": 0.07, "drawn": 0.24, "night": 0.04, "page": 0.03}
_BLURS = {"shake": 0.62, "line": 0.06, "disc": 0.22, "gaussian": 0.1}
_TRUSTING, _NEAR = 0.3, 0.3


def colour_example(seed, held_out):
    """The network's input; and in cells, the colour's error and the brightness's squared error."""
    rng, known = np.random.default_rng([seed, 16]), stock.for_fitting(held_out)
    kind, blur = (str(rng.choice(list(one), p=list(one.values()))) for one in (_KINDS, _BLURS))
    zoom = 3 if kind == "photo" and rng.random() < _NEAR else 1
    kind = rng.choice(known.drawings).__name__ if kind == "drawn" else kind
    trusting = bool(rng.random() < _TRUSTING)
    shot = shots.shot(known, seed, kind, blur, (zoom * SIDE,) * 2, plain=trusting)
    order = slice(None, None, rng.choice([1, -1]))  # So few photos have too few hues.
    part = slice(zoom // 2 * SIDE, (zoom // 2 + 1) * SIDE)
    seen, truth = (np.ascontiguousarray(one[part, part, order]) for one in (shot.seen, shot.truth))
    kernel = trimmed(shot.psf if trusting or rng.random() < 0.3 else as_found(shot.psf, blur, rng))
    capture = Capture(
        255, clip=255, in_light=shot.linear, lamps=kind == "night", printed=is_printed(seen)
    )
    sequence = FrameSequence.of(seen[None, None])
    (noise,) = with_noise(capture, sequence, kernel, Settings())[0].noise
    effort = Effort(10, 8 * trusting, 12 * capture.lamps, 3, further=trusting)
    prior = LearnedPrior(noise, shot.linear, trusting)
    solver = TileSolver(kernel, capture, noise, effort, prior)
    stored = seen.transpose(2, 0, 1)
    start = solver.started(solver.on_torus(capture.decoded(stored)), capture.clipped(stored), None)
    stage = Recolouring(solver.with_detail(start), start.colour_terms, prior)
    shown = stage.display.gain * truth.transpose(2, 0, 1) + stage.display.offset
    error = opponent(shown) - stage.shown[:, :SIDE, :SIDE]
    if start.lamps is not None:
        error *= ~start.lamps[:, :SIDE, :SIDE].any(axis=0)
    cells = np.stack([in_cells(plane) for plane in error])
    planes = stage.planes()[:, : SIDE // 2, : SIDE // 2]
    return np.float16(planes), np.float16(cells[1:]), np.square(cells[0]).mean(axis=0)
