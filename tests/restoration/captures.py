"""Pictures that SciPy blurred from a larger scene, and a peer to beat on them."""

import numpy as np

from benchmarks import cases, peers


def capture(scene, sigma, noise):
    return cases.captured(scene, cases.gaussian(sigma), noise, np.random.default_rng(0))


def wiener_psnr(observed, psf, truth):
    best = peers.tuned_wiener(observed / 255, psf, lambda picture: cases.psnr(picture, truth))
    return cases.psnr(best, truth)
