"""Whole searches beside their truth: what the decision learns from."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from simulation import camera, field, shots, stock
from simulation.clips import read_clip, write_h264
from simulation.scores import blind_psnr, psnr_as_stored
from tensor_restore import restore
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.blind import decision, fields, search
from tensor_restore.restoration.blind.appraisal import Appraisal
from tensor_restore.restoration.blind.evidence.picture import Evidence
from tensor_restore.restoration.diagnostics import Diagnostics
from tensor_restore.restoration.opencv import grown
from tensor_restore.restoration.places.guard import GuardedPlan
from tensor_restore.restoration.places.region import Subject
from tensor_restore.restoration.planning import plan_solve
from tensor_restore.restoration.sequence import FrameSequence
from tensor_restore.restoration.stopwatch import Stopwatch
from tensor_restore.settings.solver import Settings
from training.decision import pictures, trials

_RIM, _HARMED = 12, [np.nan] * len(decision.SHARES)  # Any change to a sharp picture is harm.
_SEARCHED_ANYWAY = 0.08  # Of the pictures that are plainly sharp.
_FIELDS_BELOW = 0.7  # The chance of being sharp: a little past the search's own limit.


def _shot(seed, blurred_share):
    rng = np.random.default_rng([seed, 4])
    zoom = rng.choice([0.3, 1, 2.2], p=[0.07, 0.83, 0.1])
    size, scale = np.int32(zoom * rng.integers(230, 520, 2)), zoom ** rng.random()
    blurred = rng.random() < blurred_share
    return shots.any_shot(stock.for_fitting(), seed, blurred, tuple(size.tolist()), scale), rng


def _gains(seen, result, score):
    """In dB, at each of the decision's shares."""
    seen = seen / 255
    before = score(seen)
    return [score(seen + share * (result / 255 - seen)) - before for share in decision.SHARES]


def _outcome(shot, picture, psf, lights):
    """The gains that a user would get from this PSF, had it been chosen."""
    if shot.psf is None:
        return _HARMED
    sequence = FrameSequence.of(shot.seen[None, None])
    linear = search.solved_in_linear_light(picture, psf, lights)
    capture = replace(picture.pyramid.capture, srgb=linear)
    plan = plan_solve(sequence, capture, Settings(psf), Diagnostics(psf), Stopwatch(), found=True)
    plan = GuardedPlan(plan, psf, capture) if capture.is_still else plan
    ((result,),) = plan.run(sequence.frames(), lambda values: values.clip(0, 255))
    return _gains(shot.seen, result, partial(blind_psnr, truth=shot.truth, rim=_RIM))


def search_rows(seed):
    """For each decision that a search makes: the figures, the candidates, and their true gains."""
    return _searched(*_shot(seed, 0.62))


def long_shake_rows(seed):
    """Or the decision would learn that every wide PSF is wrong."""
    rng = np.random.default_rng([seed, 6])
    kind = rng.choice(["photo", "page", "night"], p=[0.8, 0.1, 0.1])
    shot = shots.shot(stock.for_fitting(), seed, kind, "shake", (620, 680), rng.uniform(2.5, 4.5))
    return _searched(shot, rng, (1, 0, 0))


def dwelling_rows(seed):
    rng = np.random.default_rng([seed, 14])
    return _searched(pictures.dwelling(rng), rng, (1, 0, 0))


def softness_rows(seed, scale=0.92):
    """Plain softness is the commonest blur, the nearest to none, and quick to search for."""
    rng = np.random.default_rng([seed, 7])
    kinds = ["photo", "page", "screen", "prose", "leaves", "sky"]
    kind = rng.choice(kinds, p=[0.55, 0.05, 0.1, 0.1, 0.05, 0.15])
    size = tuple(rng.integers(100, 400, 2).tolist())
    shot = shots.shot(stock.for_fitting(), seed, kind, "gaussian", size, scale, rng.random() < 0.7)
    return _searched(shot, rng, (0, 1, 0))


def wide_softness_rows(seed):
    return softness_rows(seed, 1.45)


def wide_defocus_rows(seed):
    """Print that is past reading gains few decibels, even under the right disc."""
    rng = np.random.default_rng([seed, 13])
    size, kind = (
        tuple(rng.integers(260, 400, 2).tolist()),
        rng.choice(["page", "photo"], p=[0.7, 0.3]),
    )
    return _searched(
        shots.shot(stock.for_fitting(), seed, kind, "disc", size, 1.9), rng, (0.1, 0, 0.9)
    )


def thumbnail_rows(seed):
    """A small crop that an editor has softened has few edges, and next to no noise."""
    rng = np.random.default_rng([seed, 12])
    height, width = rng.integers(56, 150, 2)
    scene = np.float32(stock.for_fitting().photo(rng, (300, 300))[80:, 80:][:height, :width])
    psf = shots.psf_of("gaussian", rng, 0.9) if rng.random() < 0.8 else None
    soft = scene if psf is None else shots.convolved(scene, psf)
    seen = camera.to_bytes(soft + rng.normal(0, rng.choice([0, 0.003]), scene.shape))
    shot = shots.Shot("thumbnail", "none" if psf is None else "gaussian", scene, seen, psf, False)
    return _searched(shot, rng, (0, 1, 0))


def dot_rows(seed):
    """Drawn dots are just what points of light become out of focus, but they have no noise."""
    rng, side = np.random.default_rng([seed, 11]), 200
    pitch, radius = int(rng.integers(12, 45)), shots.log_uniform(rng, 2, 6)
    points = np.zeros((side, side))
    points[pitch // 2 :: pitch, pitch // 2 :: pitch] = 1
    dots = shots.convolved(points, camera.disc(radius))
    dots = dots / dots.max() if rng.random() < 0.5 else dots > rng.uniform(0.1, 0.6) * dots.max()
    ground, ink = rng.permutation([rng.uniform(0, 0.3), rng.uniform(0.5, 1)])
    scene = np.float32(ground + (ink - ground) * dots)[..., None]
    return _searched(
        shots.Shot("dots", "none", scene, camera.to_bytes(scene), None, False), rng, (0.2, 0, 0.8)
    )


def film_rows(seed):
    """A predicted frame of H.264, whose smears a path can mimic."""
    rng = np.random.default_rng([seed, 8])
    kind = rng.choice(["photo", "screen", "night"], p=[0.8, 0.12, 0.08])
    blur = rng.choice(["none", "gaussian", "disc", "line"], p=[0.3, 0.45, 0.15, 0.1])
    size = tuple((2 * rng.integers(70, 200, 2)).tolist())
    shot = shots.shot(stock.for_fitting(), seed, kind, blur, size, 0.85, True)
    clip = np.stack([np.roll(shot.seen, step, 1) for step in (-6, -3, 0, 3)])
    with tempfile.TemporaryDirectory() as folder:
        write_h264(path := Path(folder) / "clip.mp4", clip, int(rng.integers(15, 27)))
        seen = read_clip(path, clip.shape)[2]
    return _searched(replace(shot, seen=seen), rng, (0.4, 0.6, 0), still=False)


def varying_rows(seed):
    rng = np.random.default_rng([seed, 9])
    return _searched(pictures.varying(rng, (0.3, 0.35, 0.35)), rng, (1, 0, 0))


def subject_rows(seed):
    """A region, as a mask or a rough box, on a subject that moved, missed the focus or is sharp."""
    rng = np.random.default_rng([seed, 10])
    scene = stock.for_fitting().photo(rng, tuple(rng.integers((260, 340), (400, 560)).tolist()))
    blur = rng.choice(["line", "disc", "none"], p=[0.65, 0.17, 0.18])
    truth, seen, region = field.mover(scene, rng, shots.log_uniform(rng, 8, 26) * (blur == "line"))
    if blur == "disc":
        soft = camera.exposed(camera.to_light(truth), shots.psf_of("disc", rng, 0.8), rng)
        seen = np.where(region[..., None], soft, seen)
    if rng.random() < 0.5:
        truth, seen, region = (np.rot90(one).copy() for one in (truth, seen, region))
    if rng.random() < 0.55:
        region = grown(region.any(axis=1)[:, None] & region.any(axis=0), int(rng.integers(25)))
    sequence = replace(FrameSequence.of(seen[None, None]), is_photo=True, region=region)

    def outcome(psf):
        result = restore(seen, psf, region=region, light="linear").image
        return _gains(seen[region], result[region], partial(psnr_as_stored, truth=truth[region]))

    look, found = next(Subject.of(sequence, trials.CAPTURE).searches(Settings()))
    gains = [_HARMED if blur == "none" else outcome(one.psf.kernel()) for one in found]
    return [
        {"kind": ("subject", blur), "figures": look.figures, "candidates": found, "gains": gains}
    ]


def _searched(shot, rng, shares=(0.8, 0.12, 0.08), still=True):
    picture = Evidence(trials.pyramids(shot, still)[0], learned=still)
    look = Appraisal.of(picture)
    if search.is_plainly_sharp(picture, look.sharp) and rng.random() > _SEARCHED_ANYWAY:
        return []
    # A narrowed search, and one in the wrong light, show what a second-best PSF looks like.
    find = rng.choice(["auto", "gaussian", "defocus"], p=shares)
    lights = (False, True) if still and rng.random() < 0.85 else (False,)
    stars = [Sampled(shot.psf)] if shot.kind == "sky" and shot.psf is not None else []
    groups = [search.candidates(picture, find, lights, stars)]
    if still and look.sharp < _FIELDS_BELOW:
        groups.append(fields.sized_fields(picture, find, max(lights)))
        if find == "auto":
            groups.append(fields.rolled_fields(picture, max(lights), groups[0], False))
    return [
        {
            "kind": (shot.kind, shot.blur),
            "figures": look.figures,
            "candidates": group,
            "gains": [_outcome(shot, picture, one.psf, lights) for one in group],
        }
        for group in groups
    ]
