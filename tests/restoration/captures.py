"""Pictures that SciPy blurred from a larger scene, and a peer to beat on them."""

import numpy as np

from benchmarks import peers
from simulation import camera
from simulation.scores import psnr_as_stored
from tensor_restore.restoration.analyse.evidence.picture import Evidence
from tensor_restore.restoration.analyse.evidence.pyramid import Pyramid
from tensor_restore.restoration.model.capture import Capture


def capture(scene, sigma, noise):
    return camera.captured(scene, camera.gaussian(sigma), noise, np.random.default_rng(0))


def wiener_psnr(observed, psf, truth):
    best = peers.tuned_wiener(observed / 255, psf, lambda picture: psnr_as_stored(picture, truth))
    return psnr_as_stored(best, truth)


def evidence_of(pixels):
    return Evidence(Pyramid(pixels, Capture(255, clip=255), (False, True)), learned=True)
