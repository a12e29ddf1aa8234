"""Cuts, focus that drifts, and hand-held frames."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from simulation import field
from simulation.clips import read_clip, write_h264
from simulation.data import photos
from simulation.scores import psnr_as_stored
from tensor_restore import restore
from tensor_restore.restoration.prepare.cuts import with_cuts
from tests.tools import make_clip, packets, report


def gains(before, after, truth):
    return np.array(
        [
            psnr_as_stored(b, t) - psnr_as_stored(a, t)
            for a, b, t in zip(before, after, truth, strict=True)
        ]
    )


def through_files(run, truth, frames, options=""):
    write_h264("a.mp4", frames, 16)
    run("restore a.mp4 -o b.mp4 --overwrite", options)
    return gains(*(read_clip(name, frames.shape) for name in ("a.mp4", "b.mp4")), truth)


def cuts_in(frames):
    return [index for index, (_, cut) in enumerate(with_cuts(((f,) for f in frames), 1.0)) if cut]


def test_flashes_fades_and_fast_pans_are_no_cuts(coffee):
    still = field.pan(coffee, 14)
    flashed = still.copy()
    flashed[5], flashed[9:11] = 1, (still[9:11] * 3 + 0.3).clip(0, 1)
    faded = still * np.linspace(1, 0, 14)[:, None, None, None]
    panned = [coffee[40:130, 13 * time :][:, :120] for time in range(14)]
    assert cuts_in(flashed) == cuts_in(faded) == cuts_in(panned) == [0]
    assert cuts_in([*still, *still[:3, ::-1], *(1 - still)]) == [0, 14, 17]
    assert cuts_in([*still, *still[:, :, ::-1]]) == [0, 14]  # The cup is nearly symmetric.


def test_a_soft_shot_does_not_get_a_disc(run):
    truth, clip = field.shots(photos()["coffee.png"][:340], np.random.default_rng(2))
    write_h264("a.mp4", clip[: len(truth) // 3], 17)
    found = run("restore a.mp4 -o b.mp4 --preset ultrafast --json").json
    assert found["psf"]["sigma"] == pytest.approx(2.5, rel=0.2)


def test_each_shot_gets_its_own_blur(run, coffee):
    soft, sharp, slight = np.split(
        through_files(run, *field.shots(coffee, np.random.default_rng(0), 8)), 3
    )
    assert soft.mean() > 2 and slight.mean() > 2 and sharp.mean() > -0.3
    shots = report("b.mp4")["shots"]
    assert [shot["frames"] for shot in shots] == ["0:8", "8:16", "16:24"]
    assert [shot["psf"]["sigma"] for shot in shots] == pytest.approx([2.5, 0, 1.3], rel=0.2)


def test_focus_is_followed_without_flicker(coffee):
    rng, sigmas = np.random.default_rng(0), np.linspace(1, 3, 40)
    frames = np.array([field.soft(coffee[:160, 60:260], sigma, rng) for sigma in sigmas])
    result = restore(frames)
    gained = gains(frames, result.image, [coffee[:160, 60:260]] * 40)
    assert "drifts" in result.notes[0] and gained.min() > 2 and abs(np.diff(gained)).max() < 0.6


def test_a_running_clock_stays_as_it_was(coffee):
    rng = np.random.default_rng(0)
    texts = [f"2031-05-06 07:08:{second:02}" for second in range(6)]
    frames = np.array([field.stamped(field.soft(coffee, 2, rng), text) for text in texts])
    result = restore(frames)
    assert result.sigma == pytest.approx(2, rel=0.2)
    for before, after, text in zip(frames, result.image, texts, strict=True):
        ink = (field.stamped(np.zeros_like(before), text) > 0).any(axis=2)
        assert np.array_equal(before[ink], after[ink])


def test_hand_held_frames_borrow_from_their_neighbours(run, coffee):
    truth, frames = field.hand_held(coffee, np.random.default_rng(1), 14)
    gained = through_files(run, truth, frames)
    assert gained.mean() > 2.5 and gained.min() > -0.5 and report("b.mp4")["shots"][0]["fused"]
    assert abs(through_files(run, truth, frames, "--no-fuse")).max() < 0.5


def test_a_passer_by_leaves_no_ghost(coffee):
    truth, frames = field.passer_by(coffee, np.random.default_rng(1), 12)
    result = restore(frames).image
    before, after = (
        ndimage.gaussian_filter(abs(f / 255 - truth).mean(axis=3), (0, 3, 3))
        for f in (frames, result)
    )
    assert gains(frames, result, truth).min() > -0.2 and np.mean(after - before > 0.05) < 0.0035


def test_frames_are_never_fused_across_a_cut(coffee):
    rng = np.random.default_rng(2)
    first, second = (field.hand_held(view, rng, 8)[1] for view in (coffee, coffee[::-1, ::-1]))
    assert np.array_equal(restore(np.concatenate([first, second])).image[:8], restore(first).image)


@pytest.mark.parametrize("ending", ["mp4", "mkv"])
def test_a_sharp_film_is_not_encoded_again(run, ending):
    make_clip("a.mp4", "-crf 12", size="160x128", more_inputs="-f lavfi -t 0.4 -i sine")
    run(f"restore a.mp4 -o b.{ending}")
    assert packets(f"b.{ending}") == packets("a.mp4")
    assert ending != "mp4" or Path("b.mp4").read_bytes() == Path("a.mp4").read_bytes()
