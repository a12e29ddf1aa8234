"""The one splitting loop: denoise, then fit the data near what the denoisers gave."""

from tensor_restore.arrays import Array
from tensor_restore.operators.fourier import torus
from tensor_restore.restoration.model.data_term import DataTerm, Pull
from tensor_restore.restoration.priors.prior import Prior


def split(data: DataTerm, scene: Array, *priors: Prior) -> Array:
    """Improve a (C, H, W) `scene` on the data's torus. The priors have equally many steps."""
    duals: dict[int, Array] = {}
    for steps in zip(*(prior.steps for prior in priors), strict=True):
        pulls = []
        for index, (prior, step) in enumerate(zip(priors, steps, strict=True)):
            noisy = torus.gradient(scene) if prior.on_slopes else scene.copy()
            if index in duals:
                noisy += duals[index]
            clean: Array = step.denoise(noisy, step.level)
            if step.coupling is None:
                return clean
            if prior.with_duals:
                noisy -= clean
                clean -= noisy
                duals[index] = noisy
            pulls.append(Pull(clean, step.coupling, prior.on_slopes))
        scene = data.prox(pulls)
    return scene
