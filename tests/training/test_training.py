"""`make test-training`: each network is trained a little, exported, and run in the product."""

import functools
import hashlib
import subprocess
import sys

import numpy as np
import pytest
import torch

from simulation import camera
from simulation.scores import blind_psnr
from tensor_restore import restore
from tensor_restore.restoration.learned import restorer, runtime
from tensor_restore.restoration.referee.look import look_at, planes_of
from tests.restoration.learned.test_restorer import STORED, stored_input
from tests.tools import ROOT, psnr
from training import loop, manifest, onnx_files
from training.design import Design, Run
from training.gain.network import Predictor, loss_of, misses_of
from training.recipe import Recipe, design_of, recipe_names
from training.referee import looking


def shipped(name):
    return design_of(name), onnx_files.shipped(design_of(name), "cpu")


@pytest.mark.parametrize(
    "recipe", [x for x in recipe_names() if Recipe.named(x).start == "shipped"]
)
def test_a_short_run_resumes_from_the_shipped_weights(recipe, data, coffee, tmp_path, monkeypatch):
    name = Recipe.named(recipe).network
    line = [sys.executable, "-m", "training", recipe, "--small", "--minutes=0.3", "--folder"]
    subprocess.run([*line, tmp_path], cwd=ROOT, check=True)
    old, new = (manifest.read(x)["networks"][name] for x in (runtime.WEIGHTS, tmp_path / "weights"))
    assert new["steps"] > old["steps"] and new["runs"][:-1] == old["runs"]
    for file, digest in new["files"].items():
        assert hashlib.sha256((tmp_path / "weights" / file).read_bytes()).hexdigest() == digest
    rng = np.random.default_rng(3)
    seen = camera.exposed(camera.to_light(coffee), psf := camera.hand_shake(13, rng), rng)

    def result():
        if name == "restorer":
            return camera.to_bytes(restorer.estimate(seen / 255).scene)
        return restore(seen, None if name == "referee" else psf, light="linear").image

    before = result()
    monkeypatch.setattr(runtime, "WEIGHTS", tmp_path / "weights")
    after = result()
    assert blind_psnr(after, coffee) > blind_psnr(seen, coffee) + 2
    assert new["files"] != old["files"] and psnr(after, before) > 30


def test_the_second_look_starts_with_the_referees_answers(data, coffee, tmp_path, monkeypatch):
    line = [sys.executable, "-m", "training", "second-look", "--small", "--minutes=0", "--folder"]
    subprocess.run([*line, tmp_path], cwd=ROOT, check=True)
    monkeypatch.setattr(runtime, "WEIGHTS", tmp_path / "weights")
    first, second = (look_at(np.float32(coffee[..., 1]), one) for one in ("referee", "second"))
    assert np.allclose(first.classes, second.classes, atol=1e-3)


def test_a_predictor_learns_a_gains_mean_and_its_lowest_tenth():
    torch.manual_seed(0)
    figures = torch.randn(2000, 1)
    gains, predictor = figures[:, 0] + 0.5 * torch.randn(2000), Predictor(1)
    optimiser = torch.optim.Adam(predictor.parameters(), 3e-2)
    for _ in range(150):
        optimiser.zero_grad()
        loss_of(predictor, misses_of(predictor(figures), gains), decay=0)[0].backward()
        optimiser.step()
    mean, low = predictor.eval()(torch.ones(1, 1))[0].tolist()
    assert (mean, low) == pytest.approx((1, 1 - 1.28 * 0.5), abs=0.1)


def test_a_loss_that_is_not_finite_stops_the_run_before_anything_is_saved():
    network = torch.nn.Conv2d(1, 1, 1)
    design = Design(None, None, None, lambda one, batch: (one(batch).sum() * torch.nan, {}), 1)
    with pytest.raises(FloatingPointError):
        batch = functools.partial(torch.ones, 1, 1, 2, 2)
        loop.train(design, network, batch, [0.1, 0.1], torch.device("cpu"), 0, pytest.fail)


def test_the_stored_output_is_pytorchs(tmp_path):
    with torch.no_grad():
        picture = torch.tensor(stored_input().transpose(2, 0, 1)[None] / 255).float()
        scene = shipped("restorer")[1].eval()(picture)[-1].scene[0].permute(1, 2, 0).numpy()
    np.save(fresh := tmp_path / STORED.name, camera.to_bytes(scene))
    advice = f"if the restorer was trained on, copy {fresh} over {STORED}"
    assert abs(np.load(fresh) - np.int16(np.load(STORED))).max() <= 1, advice


def test_the_restorers_step_never_asks_the_device_for_a_value(data, tmp_path):
    """A GPU replays it as one graph. The meta device holds no values, so there it would fail."""
    (recipe, network), device = shipped("restorer"), torch.device("meta")
    batch = recipe.batches(Run(device, tmp_path, 0, small=True), False)
    recipe.losses(network.to(device), batch())[0].backward()
    assert all(one.grad is not None for one in network.parameters())


def test_the_look_is_trained_on_the_planes_that_the_product_gives_it(coffee):
    plane = np.float32(coffee[:96, :128, 1])
    trained_on = looking.planes_of(torch.from_numpy(plane)[None, None])[0].numpy()
    assert trained_on == pytest.approx(planes_of(plane), abs=1e-3)
