"""How the restorer is trained: every step answers for its scene, its PSF and its map.

The last step also says how far it expects to be from the truth.
"""

import math

import torch
from torch.nn.functional import avg_pool2d, smooth_l1_loss

from tensor_restore.restoration.learned.restorer import MEMORY_PLANES, STEP_COUNT
from tensor_restore.restoration.referee.cells import CELL
from training.design import Design, Part
from training.restorer.camera import Camera
from training.restorer.dice import Dice
from training.restorer.network import Restorer, halved_psf
from training.restorer.optics import CANVAS, SIDE
from training.restorer.scenes import Scenes

_SCENE_WEIGHTS = 0.03, 0.05, 0.08, 0.12, 0.15, 0.25, 1
_PSF_WEIGHTS, _MAP_WEIGHT = (0.05, 0.05, 0.08, 0.08, 0.1, 0.12, 0.12), 0.3
_ERROR_FLOOR, _RIM, _RIM_WEIGHT = 4e-5, 12, 0.25
_DOUBT_WEIGHT = 0.08  # Knowing its own error must not cost the scene anything.
# For each kind of device: the batch, and the drawings.
_SIZES = {"cuda": (32, 3000), "cpu": (4, 200), "small": (1, 8)}
_EIGHT_BIT = r"/net/(before|after|down|up|Add|DepthToSpace)"


def _parts(network):
    step, planes = (STEP_COUNT,), [(3, 32, 32)] * 5
    return {
        "restorer_scene": Part(network.scene, [*planes, (MEMORY_PLANES, 16, 16), step], _EIGHT_BIT),
        "restorer_psf": Part(network.psf, [(5, 17, 17), step]),
    }


def _batches(run, held_out):
    batch, drawings = _SIZES[
        "small" if run.small else "cuda" if run.device.type == "cuda" else "cpu"
    ]
    scenes = Scenes(CANVAS, drawings // (1 + held_out), held_out, run.device)
    return Camera(scenes, Dice(batch, run.device))


def _squares(scene, truth):
    """(B, 1, H, W). Above white, a clipped truth allows anything."""
    return (torch.where(truth > 0.999, scene.clamp(max=1), scene) - truth).square().mean(1, True)


def _log_error(scene, truth, rim):
    squares = _squares(scene, truth)
    whole, inside = (one.mean((1, 2, 3)) for one in (squares, squares[..., rim:-rim, rim:-rim]))
    return (torch.lerp(inside, whole, _RIM_WEIGHT) + _ERROR_FLOOR).log()


def _doubt_loss(answer, batch):
    """How far its expected errors are from the true ones: in cells, in all, and as a gain."""
    true = [_squares(one, batch["truth"]) for one in (batch["seen"], answer.scene.detach())]
    true = avg_pool2d(torch.cat(true, 1), CELL) + _ERROR_FLOOR
    said = avg_pool2d(answer.errors.exp(), CELL // 2)
    in_all = (said.mean((2, 3)) / true.mean((2, 3))).log()
    misses = (said / true).log(), in_all, in_all.diff()
    return sum(smooth_l1_loss(one, 0 * one, beta=0.3) for one in misses)


def _losses(network, batch):
    # Where no one PSF is true, it counts for less.
    mixed = batch["layered"] + batch["movers"]
    loss, certainty = 0, 1 / (1 + 3 * mixed + 8 * batch["varies"])
    answers = network(batch["seen"])
    steps = zip(answers, _SCENE_WEIGHTS, _PSF_WEIGHTS, strict=True)
    for (scene, psf, spreads, _), weight, psf_weight in steps:
        factor, wanted = SIDE // scene.shape[-1], batch["psf"]
        truth, seen = (avg_pool2d(batch[name], factor) for name in ("truth", "seen"))
        while wanted.shape[-1] > psf.shape[-1]:
            wanted = halved_psf(wanted)
        surprise = wanted * ((wanted + 1e-9) / (psf + 1e-9)).log()
        divergence = (surprise + (psf - wanted).abs() / 2).sum((1, 2, 3))
        gain = _log_error(seen, truth, _RIM // factor) - _log_error(scene, truth, _RIM // factor)
        map_error = (spreads - avg_pool2d(batch["spreads"], 2 * factor)).abs().mean()
        loss = loss + weight * (_MAP_WEIGHT * map_error - gain.mean())
        loss = loss + psf_weight * (certainty * divergence).mean()
    plain = 1 - mixed - batch["sharp"] - batch["soft"]
    kinds = {"even": plain * (batch["varies"] == 0), "varying": plain * (batch["varies"] > 0)}
    kinds |= {name: batch[name] for name in ("layered", "movers", "sharp", "soft")}
    decibels = 10 / math.log(10) * gain
    figures = {f"dB, {name}": ((decibels * x).sum(), x.sum()) for name, x in kinds.items()}
    doubt = _doubt_loss(answers[-1], batch)
    return loss + _DOUBT_WEIGHT * doubt, figures | {"doubt": (doubt, torch.ones_like(doubt))}


DESIGN = Design(
    network=Restorer,
    parts=_parts,
    batches=_batches,
    losses=_losses,
    scored_batches=40,
    on_device=True,
)
