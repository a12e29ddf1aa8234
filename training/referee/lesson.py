"""Teaches the look one more kind of scene, and holds it to its shipped answers on all others.

Trained on every generated picture, it reads those better and real photos worse. Held like this, it
gives the judge and the predicted gain the figures that they were trained on.
"""

import torch
from torch.nn.functional import cross_entropy, kl_div, mse_loss

from training import onnx_files
from training.cache import Examples, made
from training.design import Design, seeded
from training.referee import design as whole
from training.referee.looking import Looks, places_of
from training.referee.looks import look_example, night_example, streaked_example

_SCENE = "streaked"
_EXAMPLES = (
    Examples(streaked_example, 0.2, 2400, 200),
    Examples(look_example, 0.9, 28_000, 1000),
)
# A shaken night is the nearest thing to a scene of streaks, so each is shown three times as often.
_NIGHTS = 3 * (Examples(night_example, 1.0, 1000, 40),)
_STEM = 6  # The recipe freezes so many of the funnel's modules, so the teacher's serve both.
_TAUGHT_SHARE = 0.4  # Of the batches' pictures.
_HOLD = 12.0  # The weight of a change on other scenes, beside an error on this one.
_LOOSE_HOLD = 0.2  # On this scene, the context must change enough to show its kind.


def _batches(run, held_out):
    examples = made(run, _EXAMPLES + _NIGHTS, held_out)
    taught = Looks([one for one in examples if one.scene == _SCENE], run.device)
    held = Looks([one for one in examples if one.scene != _SCENE], run.device)
    teacher = onnx_files.shipped(whole.DESIGN, run.device)
    rng = seeded()
    return lambda: {
        "taught": taught.views(rng, _TAUGHT_SHARE),
        "held": held.views(rng, 1 - _TAUGHT_SHARE),
        "log_prior": taught.log_prior,
        "teacher": teacher,
    }


def _answers(network, teacher, planes):
    """The network's and the teacher's: each its classes, its light, its context and its kinds."""
    with torch.no_grad():
        stem = teacher.look.funnel[:_STEM](planes)
        old = teacher.look.answers(teacher.look.funnel[_STEM:](stem))
        old = *old, teacher.kind(old[2], places_of(old[2]))
    look = network.look
    new = look.answers(look.funnel[_STEM:](stem)) if network.training else look(planes)
    return (*new, network.kind(new[2], places_of(new[2]))), old


def _divergence(new, old):
    return kl_div(new.log_softmax(1), old.softmax(1), reduction="none").sum(1).mean()


def _drift(new, old):
    """Of the light and the context."""
    return mse_loss(new[1], old[1]) / 4 + mse_loss(new[2], old[2]) / old[2].square().mean()


def _losses(network, batch):
    planes, classes, kinds = batch["taught"]
    new, old = _answers(network, batch["teacher"], planes)
    misses = {
        "classes": cross_entropy(new[0] + batch["log_prior"][:, None, None], classes),
        "kind": cross_entropy(new[3], kinds),
        "its drift": _LOOSE_HOLD * _drift(new, old),
    }
    new, old = _answers(network, batch["teacher"], batch["held"][0])
    misses |= {
        "other classes": _HOLD * _divergence(new[0], old[0]),
        "other kinds": _HOLD * _divergence(new[3], old[3]),
        "other drift": _HOLD * _drift(new, old),
    }
    return sum(misses.values()), {name: (x, torch.ones_like(x)) for name, x in misses.items()}


DESIGN = Design(
    network=whole.DESIGN.network,
    parts=whole.DESIGN.parts,
    batches=_batches,
    losses=_losses,
    scored_batches=60,
)
