"""The restorer's loop in PyTorch, as `restoration/learned/restorer.py` runs it in the product."""

from typing import NamedTuple

import torch
from torch import fft, nn
from torch.nn.functional import avg_pool2d, interpolate, pad, pixel_shuffle, pixel_unshuffle

from tensor_restore.restoration.learned.restorer import (
    BRIGHTEST,
    DARKEST,
    FIRST_PARAMETERS,
    MEMORY_PLANES,
    REACH,
    STEP_COUNT,
    STEPS,
    TOE,
)
from training.restorer.layers import PsfStep, UNet, half_precision

_GAMMA_RANGE, _USUAL_RIDGE, _LIMIT = 1.2, 0.3, 6
_USUAL_LOG_ERROR = -7.5


class Answer(NamedTuple):
    """Of one step. `spreads` are log(1 + σ), of the path and of the round part.

    `errors` are the logs of the squared error that it expects, in the input and in its `scene`.
    """

    scene: torch.Tensor
    psf: torch.Tensor
    spreads: torch.Tensor
    errors: torch.Tensor


def _bounded(values, limit):
    return limit * torch.tanh(values / limit)


def _doubled(planes):
    return interpolate(planes, scale_factor=2, mode="bilinear")


def halved_psf(psf):
    return 4 * avg_pool2d(avg_pool2d(pad(psf, (1, 1, 1, 1)), 2, 1), 2)


def transfer(psf, shape):
    reach, side = psf.shape[-1] // 2, psf.shape[-1]
    placed = pad(psf, (0, shape[1] - side, 0, shape[0] - side))
    return fft.rfft2(placed.roll((-reach, -reach), (-2, -1)))


def _power(spectrum):
    return torch.view_as_real(spectrum).square().sum(-1)


def _slopes(stored, gamma):
    light = torch.exp(gamma * torch.log(stored.clamp(0, 1) + TOE)).mean(1, True)
    down, across = light[:, :, 1:] - light[:, :, :-1], light[..., 1:] - light[..., :-1]
    return torch.cat([pad(down, (0, 0, 0, 1)), pad(across, (0, 1))], 1)


def fits_to_data(scene, seen, psf, trust, parameters):
    reach, (height, width) = psf.shape[-1] // 2, scene.shape[2:]
    shape = height + 2 * reach, width + 2 * reach
    blur, (gamma, *couplings) = transfer(psf, shape), parameters[:, :3, None, None].split(1, 1)
    light = pad((scene.clamp(0, BRIGHTEST) + TOE) ** gamma, (reach,) * 4, "replicate")
    again = fft.irfft2(blur * fft.rfft2(light), shape)[..., reach:-reach, reach:-reach]
    misfit = seen - (again.clamp(min=DARKEST) ** (1 / gamma) - TOE).clamp(max=1)
    pull = fft.rfft2(trust * misfit, shape) * blur.conj()
    fits = (fft.irfft2(pull / (_power(blur) + one), shape) for one in couplings)
    return misfit, *(fit[..., :height, :width] for fit in fits)


def fits_of_psf(edges, slopes, psf, ridges):
    reach, side = psf.shape[-1] // 2, psf.shape[-1]
    shape = edges.shape[2] + reach, edges.shape[3] + reach
    edges, slopes = (
        fft.rfft2(x, shape, norm="ortho").unflatten(1, (2, 2)) for x in (edges, slopes)
    )
    energy, cross = _power(edges).sum(2), (edges.conj() * slopes).sum(2)
    weights = ridges[..., None, None] * energy.mean((2, 3), True) + 1e-9
    spectra = [one / (energy + weights) for one in (cross, cross + weights * transfer(psf, shape))]
    rough = fft.irfft2(torch.cat(spectra, 1), shape).roll((reach, reach), (2, 3))
    return torch.cat([rough[..., :side, :side], psf], 1)


class SceneStep(nn.Module):
    """What lies between the two fits: a better scene, and two sets of edges to fit the PSF on."""

    def __init__(self):
        super().__init__()
        self.net = UNet()

    def forward(self, scene, seen, misfit, gentle, hard, memory, step):
        hints = 4 * scene - 2, 8 * (scene - seen), 30 * gentle, 15 * hard, 40 * misfit.mean(1, True)
        planes = torch.cat([pixel_unshuffle(_bounded(torch.cat(hints, 1), _LIMIT), 2), memory], 1)
        with half_precision(planes):
            answers, parameters = self.net(planes, step)
        parts = answers.float().split([12, 8, 8, 2, MEMORY_PLANES, 2, 4], 1)
        change, more_edges, gates, spreads, memory, errors, _ = parts
        gates = interpolate(gates.sigmoid(), scale_factor=2).split([1, 1, 1, 1, 2, 2], 1)
        to_gentle, to_hard, to_seen, trust, of_edges, of_slopes = gates
        scene = (
            scene
            + to_gentle * gentle
            + to_hard.square() * hard
            + to_seen.square().square() * (seen - scene)
            + 0.1 * pixel_shuffle(change, 2)
        )
        curve, gentleness, hardness, ridges = parameters.float().split([1, 1, 1, 2], 1)
        parameters = [
            FIRST_PARAMETERS[0] + _GAMMA_RANGE * curve.tanh(),
            FIRST_PARAMETERS[1] * _bounded(gentleness, 3).exp(),
            FIRST_PARAMETERS[2] * _bounded(hardness, 3).exp(),
            _USUAL_RIDGE * _bounded(ridges, 4).exp(),
        ]
        edges, slopes = (_slopes(one, parameters[0][..., None, None]) for one in (scene, seen))
        sets = edges, edges + 0.1 * pixel_shuffle(more_edges, 2)
        edges = [one * gate for one, gate in zip(sets, of_edges.square().split(1, 1), strict=True)]
        slopes = [slopes * gate for gate in of_slopes.square().split(1, 1)]
        state = (
            scene,
            (1.2 * trust).clamp(max=1),
            _bounded(memory, _LIMIT),
            torch.cat(parameters, 1),
        )
        errors = _USUAL_LOG_ERROR + _bounded(4 * errors, _LIMIT)
        return *state, spreads, errors, torch.cat(edges, 1), torch.cat(slopes, 1)


class Restorer(nn.Module):
    def __init__(self):
        super().__init__()
        self.scene, self.psf = SceneStep(), PsfStep()
        self.register_buffer("steps", torch.eye(STEP_COUNT)[:, None], persistent=False)
        self.register_buffer("first_parameters", torch.tensor([FIRST_PARAMETERS]), persistent=False)

    def compile_parts(self):
        self.scene.compile(dynamic=False)

    def forward(self, picture):
        """An `Answer` for each step. `picture` is (B, 3, H, W), with sides that 64 divides."""
        answers, parameters = [], self.first_parameters
        for level, numbers in enumerate(STEPS):
            seen = avg_pool2d(picture, 2 ** (len(STEPS) - 1 - level))
            if level == 0:
                scene, trust = seen.clone(), 1
                memory = seen.new_zeros(len(seen), MEMORY_PLANES, *(n // 2 for n in seen.shape[2:]))
                psf = pad(seen.new_ones(len(seen), 1, 1, 1), (REACH,) * 4)
                # As in the later steps, or this one would be compiled by itself.
                scene, memory = (x.requires_grad_(torch.is_grad_enabled()) for x in (scene, memory))
            else:
                scene = seen + _doubled(scene - avg_pool2d(seen, 2))
                trust, memory = _doubled(trust), _doubled(memory)
                psf = interpolate(psf, 2 * psf.shape[-1] - 1, mode="bilinear", align_corners=True)
                psf = psf / psf.sum((2, 3), True)
            for step in (self.steps[number].clone() for number in numbers):
                planes = scene, seen, *fits_to_data(scene, seen, psf, trust, parameters), memory
                scene, trust, memory, parameters, spreads, errors, edges, slopes = self.scene(
                    *(one.contiguous() for one in planes), step
                )
                psf = self.psf(fits_of_psf(edges, slopes, psf, parameters[:, 3:]), step)
                answers.append(Answer(scene, psf, spreads, errors))
        return answers
