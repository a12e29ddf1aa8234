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


def ten_steps_of_total_variation(picture, psf, weight):
    """Isotropic, by ADMM in the Fourier domain; what lies beyond the frame is left free."""
    pad = max(psf.shape)
    scene, frame = np.pad(picture, pad, "symmetric"), np.s_[pad:-pad, pad:-pad]
    placed = np.zeros(scene.shape)
    placed[: psf.shape[0], : psf.shape[1]] = psf
    blur = np.fft.fft2(np.roll(placed, [-(size // 2) for size in psf.shape], (0, 1)))
    turns = np.meshgrid(*map(np.fft.fftfreq, scene.shape), indexing="ij")
    slope = np.exp(2j * np.pi * np.array(turns)) - 1
    coupling, data = 20 * weight, scene.copy()
    split = dual = np.zeros(slope.shape)
    for _ in range(10):
        pull = (slope.conj() * np.fft.fft2(split - dual)).sum(axis=0)
        normal = abs(blur) ** 2 + coupling * (abs(slope) ** 2).sum(axis=0)
        spectrum = (blur.conj() * np.fft.fft2(data) + coupling * pull) / normal
        data = np.fft.ifft2(blur * spectrum).real
        data[frame] = picture
        wanted = np.fft.ifft2(slope * spectrum).real + dual
        split = wanted * np.maximum(1 - weight / coupling / (np.hypot(*wanted) + 1e-12), 0)
        dual = wanted - split
    return np.fft.ifft2(spectrum).real[frame]


def total_variation(picture, psf, weight):
    """PyLops' split Bregman on the anisotropic total variation, with an open boundary."""
    import pylops  # noqa: PLC0415 (the tests use this file, and have no need of it)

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
