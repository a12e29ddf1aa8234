"""PSNR, SNR, relative error and SSIM."""

import numpy as np
import pytest
from skimage import metrics

from tensor_restore.experiment.scores import scores, tally


@pytest.mark.parametrize("shape", [(11, 11, 1), (45, 80, 3), (75, 43, 2)])
def test_scores_are_scikit_images(shape):
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 256, (2, *shape)) * [[[[1]]], [[[0.5]]]]
    result = truth + rng.normal(0, 20, truth.shape)
    found = scores([tally(a, 255, b, 255) for a, b in zip(result, truth, strict=True)])
    wang = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    pairs = zip(truth, result, strict=True)
    ssim = np.mean([metrics.structural_similarity(*p, channel_axis=2, **wang) for p in pairs])
    assert found == pytest.approx(
        {
            "psnr": metrics.peak_signal_noise_ratio(truth, result, data_range=255),
            "snr": 10 * np.log10(truth.var() / metrics.mean_squared_error(truth, result)),
            "re": metrics.normalized_root_mse(truth, result),
            "ssim": ssim,
        },
        rel=1e-9,
    )
