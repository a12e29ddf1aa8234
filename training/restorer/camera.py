"""Scenes in; blurred pictures and their truths out. No step waits for the host.

So each choice is a blend by a 0 or a 1 for each example, and never an `if`.
"""

import torch

from tensor_restore.restoration.learned.restorer import TOE
from training.restorer.finish import Finish, sharpened
from training.restorer.optics import Optics, convolved, inner
from training.restorer.subjects import Subjects

# Shares of the examples. Those that are not `_IN_LIGHT` are blurred in their stored values.
_IN_LIGHT, _NIGHT, _GREY, _PHONE, _ENLARGED = 0.75, 0.2, 0.12, 0.25, 0.06
_LAYERED, _MOVERS, _VARYING = 0.2, 0.22, 0.45
_SHARP, _SHARP_GROUND = 0.13, {"layered": 0.3, "movers": 0.55}


class Curve:
    """Between stored values and light: a power law with a toe, and a shoulder."""

    def __init__(self, dice, real):
        self._gamma = 1 + real * dice.uniform(0.9, 1.5)
        self._shoulder = real * dice.chance(0.5) * dice.uniform(0, 2)
        self._black = TOE**self._gamma
        self._span = (1 + TOE) ** self._gamma - self._black

    def light(self, stored):
        level = ((stored + TOE) ** self._gamma - self._black).clamp(min=0) / self._span
        return level / (1 + self._shoulder * (1 - level))

    def stored(self, light):
        light = light.clamp(0, 1)
        level = light * (1 + self._shoulder) / (1 + self._shoulder * light)
        return (level * self._span + self._black) ** (1 / self._gamma) - TOE


class Camera:
    def __init__(self, scenes, dice):
        self._scenes, self._dice, self._optics = scenes, dice, Optics(dice)
        self._subjects, self._finish = Subjects(self._optics), Finish(dice)

    @torch.no_grad()
    def __call__(self):
        """`seen`, `truth`, `psf` and `spreads`; and for each example which kinds it is of."""
        dice, optics = self._dice, self._optics
        (back, by_nature), (front, soft_front) = self._scenes(dice), self._scenes(dice)
        front, lensed = torch.lerp(front, back.flip(2), soft_front), 1 - by_nature
        real, layered = lensed * dice.chance(_IN_LIGHT), lensed * dice.chance(_LAYERED)
        movers, night = lensed * (1 - layered) * dice.chance(_MOVERS), real * dice.chance(_NIGHT)
        ground = layered * _SHARP_GROUND["layered"] + movers * _SHARP_GROUND["movers"]
        sharp, curve = dice.chance(_SHARP + ground + by_nature), Curve(dice, real)
        varies = dice.chance(_VARYING + 0.25 * layered) * 0.7 * dice.uniform() ** 1.5
        psfs, spreads, shaken = optics.psfs(sharp, varies)
        # A lens's own slight softness is in the truth too, so that it is not taken for the blur.
        own = dice.chance(0.6) * dice.uniform(0, 0.9) * torch.maximum(shaken, sharp)
        back, front = (curve.light(optics.softened(one, own).clamp(0, 1)) for one in (back, front))
        back, front = torch.lerp(back, self._lit(back, night), real), front * (1 - 0.7 * night)
        spreads = torch.einsum("bcn,nhw->bchw", spreads, optics.shares)
        view, psf = (optics.blurred(back, psfs), inner(back), spreads), optics.middle(psfs)
        view, psf = self._with_layer(view, psf, front, layered, sharp)
        blurred, truth, spreads = self._subjects.with_movers(view, front, movers)
        enlarged = dice.chance(_ENLARGED) * lensed
        seen, truth = self._finished(curve.stored(blurred), curve.stored(truth), real, night, sharp)
        seen = (
            torch.lerp(seen, self._finish.enlarged(seen), enlarged).clamp(0, 1) * 255
        ).round() / 255
        untouched = sharp * (1 - layered) * (1 - movers) * (1 - enlarged)
        kinds = {"layered": layered, "movers": movers, "varies": varies + enlarged}
        kinds |= {"sharp": untouched * lensed, "soft": by_nature}
        found = {"seen": seen, "truth": torch.lerp(truth, seen, untouched), "psf": psf}
        return found | {"spreads": spreads.log1p()} | {k: one.flatten() for k, one in kinds.items()}

    def _lit(self, light, night):
        """Highlights were brighter than white; and a night is dark, with lamps."""
        dice, glare = self._dice, ((light.amax(1, True) - 0.75) / 0.25).clamp(0, 1) ** 2
        light = torch.lerp(light, light**1.4 * dice.uniform(0.1, 0.7), night)
        glare = glare * dice.chance(0.3 + 0.7 * night) * dice.log_uniform(0.3, 8) * (1 + 2 * night)
        lamps = torch.rand_like(light[:, :1]) < dice.log_uniform(2e-5, 5e-4) * night
        powers = torch.exp(1.5 * torch.randn_like(light[:, :1]) + 0.35 * torch.randn_like(light))
        width = dice.log_uniform(0.7, 2.5)
        glow = self._optics.softened(lamps * powers.clamp(max=30), width).clamp(min=0)
        return light * (1 + glare) + 25 * width**2 * glow

    def _with_layer(self, view, psf, front, layered, sharp):
        """A large subject under a PSF of its own. The PSF to find is the one that blurs most."""
        (blurred, truth, spreads), optics = view, self._optics
        psfs, own, _ = optics.psfs(self._dice.chance(0.35) * (1 - sharp), 0 * sharp)
        psfs, own, cover = psfs[:, :1], own[..., :1, None], layered * self._subjects.large()
        layer = torch.cat([cover * front, cover], 1)
        subject, share = inner(convolved(layer, psfs)).split([3, 1], 1)
        area, behind = share.mean((2, 3), True), spreads.mean((2, 3), True).sum(1, True)
        leads = area * own.sum(1, True).clamp(max=2) > (1 - area) * behind.clamp(max=2)
        view = (
            subject + (1 - share) * blurred,
            torch.lerp(truth, inner(front), inner(cover)),
            torch.lerp(spreads, own, share.clamp(0, 1)),
        )
        return view, torch.where(leads, psfs, psf)

    def _finished(self, seen, truth, real, night, sharp):
        dice, finish, phone = self._dice, self._finish, real * self._dice.chance(_PHONE)
        level = dice.log_uniform(0.0015, 0.02) * (1 + night) * (1 - sharp * dice.chance(0.4))
        seen = finish.noisy(seen, level * (1 + phone), real)
        seen = torch.lerp(seen, finish.smeared(seen, level * (1 + phone)), phone)
        # What is sharp keeps the camera's own sharpening, halos and all.
        amount = dice.chance(0.3 + 0.5 * phone) * dice.uniform(0, 1 + sharp)
        pair = sharpened(seen, amount), sharpened(truth, amount * (1 + sharp) / 2)
        grey = dice.chance(_GREY)
        seen, truth = (torch.lerp(one, one.mean(1, True), grey).clamp(0, 1) for one in pair)
        quality = 99 - 39 * dice.uniform() ** 1.7
        return torch.lerp(seen, finish.jpeg(seen, quality), dice.chance(0.65)), truth
