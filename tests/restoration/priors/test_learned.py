"""The learned prior invents nothing, shows no seam, and keeps to its own kinds of picture."""

import numpy as np
import pytest
from scipy import ndimage

from simulation import camera, field
from simulation.scores import blind_psnr
from tensor_restore import restore
from tensor_restore.restoration.priors.recolour import Recolouring
from tests.tools import psnr

PSF = camera.hand_shake(13, np.random.default_rng(0))


@pytest.mark.parametrize("kind", ["grey", "colour", "16-bit", "dim floats"])
def test_it_gains_and_the_result_blurred_again_fits_the_input(coffee, kind):
    truth, seen = camera.captured(
        coffee if kind == "colour" else coffee[..., 1], PSF, 0.01, np.random.default_rng(0)
    )
    unit, offset = {"16-bit": (np.uint16(257), 0), "dim floats": (1e-6, 1e-3)}.get(kind, (1, 0))
    found, plain = (
        restore(seen * unit + offset, PSF, refine=True, learned=one) for one in (True, False)
    )
    result, other = ((one.image - offset) / unit for one in (found, plain))
    assert found.learned and not plain.learned
    inside = np.s_[12:-12, 12:-12]
    assert psnr(result[inside], 255 * truth[inside]) > psnr(other[inside], 255 * truth[inside])
    assert psnr(result, 255 * truth) > psnr(other, 255 * truth) - 0.2
    again = ndimage.convolve(result, PSF.reshape(PSF.shape + (1,) * (result.ndim - 2)))
    assert (again - seen)[inside].std() < 1.1 * 2.55


def test_colour_takes_its_edges_from_the_brightness(coffee, monkeypatch):
    truth, seen = camera.captured(coffee, PSF, 0.005, np.random.default_rng(0))

    def colour_error():
        error = restore(camera.as_jpeg(seen, 90), PSF).image - 255 * truth
        return error.var(axis=2).mean()

    ours = colour_error()
    monkeypatch.setattr(Recolouring, "result", lambda self: self.scene)
    assert ours < 0.95 * colour_error()


def test_a_grey_picture_in_three_channels_stays_grey(coffee):
    seen = camera.captured(coffee[..., 1], PSF, 0.01, np.random.default_rng(0))[1]
    found = restore(np.dstack([seen / 255] * 3), PSF)
    assert found.learned and np.ptp(found.image, axis=2).max() < 1e-3


def test_flat_noise_gets_no_texture():
    seen = camera.to_bytes(0.5 + 0.01 * np.random.default_rng(0).standard_normal((128, 128)))
    found = restore(seen, PSF)
    assert found.learned and found.image.std() < 0.5 * seen.std()


def test_tiles_show_no_seam(coffee, monkeypatch):
    truth, seen = camera.captured(coffee[..., 1], PSF, 0.005, np.random.default_rng(0))
    whole = restore(seen, PSF).image
    monkeypatch.setattr("tensor_restore.restoration.solve.edges.edge_preserving._TILE", 100)
    monkeypatch.setattr(
        "tensor_restore.restoration.solve.edges.edge_preserving._TILE_PER_EXTENT", 1
    )
    tiled = restore(seen, PSF).image
    errors = [np.square(one - 255 * truth).mean(axis=0) ** 0.5 for one in (whole, tiled)]
    assert (tiled != whole).any() and np.max(errors[1] / errors[0]) < 1.2  # In every column.


@pytest.mark.parametrize("options", [{"method": "ggkb"}, {"axes": "THW"}, {"noise": "poisson"}])
def test_stacks_counts_and_the_papers_methods_do_without(options):
    counts = np.random.default_rng(0).poisson(50, (2, 40, 40)).astype("f4")
    assert not restore(
        counts if "axes" in options else counts[0], sigma=1, refine=True, **options
    ).learned


def test_turned_off_it_has_no_part_in_the_search_either(monkeypatch):
    monkeypatch.delattr("tensor_restore.restoration.priors.learned.runtime")
    truth, seen = (one[:200, :300] for one in field.page_shaken(np.random.default_rng(1)))
    found = restore(seen, light="linear", learned=False)
    assert blind_psnr(found.image, truth) > blind_psnr(seen, truth) + 1
