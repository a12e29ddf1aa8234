"""Turning and mirroring, against NumPy's own and SciPy's convolution."""

import itertools

import numpy as np
import pytest
from scipy import signal

from tensor_restore.operators.pose import Pose
from tensor_restore.psfs.disc import Disc
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.motion import Motion
from tensor_restore.psfs.posed import posed
from tensor_restore.psfs.sampled import Sampled

POSES = [Pose(*one) for one in itertools.product((1, -1), (1, -1), (False, True))]


@pytest.mark.parametrize("shape", [(5, 8, 3), (6, 6, 1)])
def test_all_eight_copies_are_laid_alike_and_come_back(shape):
    frame = np.random.default_rng(0).integers(0, 256, shape, "u1")
    for turns, side in itertools.product(range(4), (frame, np.fliplr(frame))):
        pose = Pose.canonical(copy := np.rot90(side, turns))
        assert np.array_equal(pose.apply(copy), Pose.canonical(frame).apply(frame))
        assert np.array_equal(pose.inverse.apply(pose.apply(copy)), copy)


@pytest.mark.parametrize("pose", POSES)
def test_a_box_and_a_psf_turn_with_their_picture(pose):
    scene = np.random.default_rng(1).random((20, 31))
    left, top, width, height = pose.of_box((2, 3, 9, 5), scene.shape)
    inside = pose.apply(scene)[top : top + height, left : left + width]
    assert np.array_equal(inside, pose.apply(scene[3:8, 2:11]))
    psfs = Motion(7, 25), Disc(2), Sampled(scene[:3, :5])
    for psf in psfs:
        turned = posed(psf, pose)
        blurred = signal.convolve(pose.apply(scene), turned.kernel(), "same")
        assert turned.kind == psf.kind
        assert np.allclose(blurred, pose.apply(signal.convolve(scene, psf.kernel(), "same")))
    field = PsfGrid((*psfs, Disc(1), Motion(4, 100), Disc(3)), 3)
    for down, across in (0, 0), (1, 0.5), (0, 1):
        place = [x if step > 0 else 1 - x for x, step in ((down, pose.down), (across, pose.across))]
        turned = posed(field, pose).at(*place[:: -1 if pose.transposed else 1])
        assert np.allclose(turned, pose.apply(field.at(down, across)))
