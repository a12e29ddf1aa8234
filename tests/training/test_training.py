"""`make test-training`: each network is trained a little, exported, and run in the product."""

import hashlib
import importlib
import subprocess
import sys

import numpy as np
import pytest
import torch

from simulation import camera
from simulation.scores import blind_psnr
from tensor_restore import restore
from tensor_restore.restoration.learned import restorer, runtime
from tests.restoration.learned.test_restorer import STORED, stored_input
from tests.tools import ROOT, psnr
from training import manifest, onnx_files
from training.__main__ import RECIPES
from training.recipe import Run


def shipped(name):
    recipe = importlib.import_module(RECIPES[name]).RECIPE
    return recipe, onnx_files.shipped(recipe, "cpu")


@pytest.mark.parametrize("name", RECIPES)
def test_a_short_run_resumes_from_the_shipped_weights(name, data, coffee, tmp_path, monkeypatch):
    line = [sys.executable, "-m", "training", name, "--small", "--minutes=0.3", "--folder"]
    subprocess.run([*line, tmp_path], cwd=ROOT, check=True)
    old, new = (manifest.read(x)["networks"][name] for x in (runtime.WEIGHTS, tmp_path / "weights"))
    assert new["steps"] > old["steps"] and new["started_from"]["files"] == old["files"]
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


def test_the_stored_output_is_pytorchs():
    """After training, this writes the new one and fails once."""
    with torch.no_grad():
        picture = torch.tensor(stored_input().transpose(2, 0, 1)[None] / 255).float()
        scene = shipped("restorer")[1].eval()(picture)[-1].scene[0].permute(1, 2, 0).numpy()
    wanted, found = camera.to_bytes(scene), np.load(STORED) if STORED.exists() else 0
    if not (same := abs(wanted - np.int16(found)).max() <= 1):
        np.save(STORED, wanted)
    assert same


def test_the_restorers_step_never_asks_the_device_for_a_value(data, tmp_path):
    """A GPU replays it as one graph. The meta device holds no values, so there it would fail."""
    (recipe, network), device = shipped("restorer"), torch.device("meta")
    batch = recipe.batches(Run(device, tmp_path, 0, small=True), False)
    recipe.losses(network.to(device), batch())[0].backward()
    assert all(one.grad is not None for one in network.parameters())
