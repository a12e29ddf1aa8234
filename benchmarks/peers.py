"""Other people's deblurring, each given its best chance."""

import numpy as np
from scipy import optimize
from skimage import restoration


def _mirrored(method, picture, psf):
    """Run a one-plane method on each mirror-padded plane of (H,W), (H,W,C) or (T,H,W,C)."""
    if picture.ndim == 4:
        return np.stack([_mirrored(method, frame, psf) for frame in picture])
    if picture.ndim == 3:
        return np.dstack([_mirrored(method, plane, psf) for plane in picture.transpose(2, 0, 1)])
    pad = max(psf.shape)
    return method(np.pad(picture, pad, "symmetric"))[pad:-pad, pad:-pad]


def tuned_wiener(picture, psf, score):
    """scikit-image's `wiener` at the weight that maximises `score`, which knows the truth."""

    def restored(log_weight):
        return _mirrored(
            lambda plane: restoration.wiener(plane, psf, 10**log_weight, clip=False), picture, psf
        )

    best = optimize.minimize_scalar(
        lambda log_weight: -score(restored(log_weight)), bounds=(-5, 2), options={"xatol": 0.03}
    )
    return restored(best.x)


def unsupervised_wiener(picture, psf):
    return _mirrored(lambda p: restoration.unsupervised_wiener(p, psf, rng=0)[0], picture, psf)


def richardson_lucy(picture, psf):
    return _mirrored(lambda p: restoration.richardson_lucy(p, psf, 30), picture, psf)


def total_variation(picture, psf, weight):
    """PyLops' split Bregman on the anisotropic total variation, with an open boundary."""
    import pylops

    def solve(plane):
        blur = pylops.signalprocessing.Convolve2D(plane.shape, psf, [n // 2 for n in psf.shape])
        frame = pylops.Pad(picture.shape, [(max(psf.shape),) * 2] * 2).H
        slopes = [pylops.FirstDerivative(plane.shape, axis, kind="backward") for axis in (0, 1)]
        # Split Bregman shrinks by epsRL1, so the data weight `mu` carries the balance.
        solution = pylops.optimization.sparsity.splitbregman(
            frame @ blur, picture.ravel(), slopes, x0=plane.ravel().copy(), niter_outer=25,
            niter_inner=2, mu=0.05**2 / weight, epsRL1s=[0.05, 0.05], tol=1e-6, iter_lim=8, damp=0,
        )  # fmt: skip
        return solution[0].reshape(plane.shape)

    return _mirrored(solve, picture, psf)
