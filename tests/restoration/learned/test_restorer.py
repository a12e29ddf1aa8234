"""The restorer as the product runs it, and what is known of the weights."""

import hashlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from simulation import camera
from tensor_restore.restoration.learned import restorer, runtime, tiles
from tests.tools import ROOT, SAMPLES, psnr
from training import cache

STORED = Path(__file__).with_name("pytorch_output.npy")  # `make test-training` checks it.


def scene():
    return np.asarray(Image.open(SAMPLES / "coffee.png").reduce(2))[40:168, 90:218]


def stored_input():
    light = ndimage.convolve(camera.to_light(scene() / 255), np.eye(9)[..., None] / 9)
    return camera.to_bytes(camera.to_stored(light))


def test_it_gives_what_pytorch_gave_in_every_thread():
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(restorer.estimate, [stored_input() / 255] * 2)
    assert np.array_equal(first.scene, second.scene)
    assert psnr(255 * first.scene, np.load(STORED)) > 38  # Its sums are of 8-bit numbers.
    assert psnr(255 * first.scene, scene()) > psnr(stored_input(), scene()) + 3
    assert ndimage.maximum_filter(np.pad(np.eye(9), 28), 3)[first.psf > 0.02].all()


def test_the_errors_that_it_expects_are_near_the_true_ones():
    seen, truth = stored_input() / 255, scene() / 255
    found = restorer.estimate(seen)
    true = [np.mean((one - truth) ** 2) for one in (seen, found.scene)]
    assert found.errors.mean(axis=(0, 1)) == pytest.approx(true, rel=0.5)
    assert restorer.estimate(truth).errors.mean() < true[0] / 20


def test_tiles_add_up_to_the_picture_and_keep_within_the_memory(monkeypatch):
    threads, picture = set(), np.random.default_rng(0).random((333, 701, 3))

    def unchanged(tile):
        threads.add(threading.get_ident())
        return restorer.Estimate(tile, np.ones((1, 1)), tile[..., :2])

    monkeypatch.setattr(tiles, "estimate", unchanged)
    tiled = tiles.restore_in_tiles(picture, 1)
    assert np.allclose(tiled.scene, picture, atol=1e-5)
    assert np.allclose(tiled.errors, picture[..., :2], atol=1e-5)
    assert len(threads) == 1


def test_the_manifest_tells_of_every_weight():
    manifest = json.loads((runtime.WEIGHTS / "manifest.json").read_bytes())
    files = {one.name: one.read_bytes() for one in runtime.WEIGHTS.glob("*.onnx")}
    stated = {k: v for one in manifest["networks"].values() for k, v in one["files"].items()}
    assert stated == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    assert sum(map(len, files.values())) < 16e6
    for one in manifest["networks"].values():
        assert all(one[field] for field in ("started_from", "runs", "steps"))
        assert one["steps"] == sum(run["steps"] for run in one["runs"] if run["scores"])
        assert all(set(manifest["data"][name]) == {"credit", "terms"} for name in one["data"])


def test_a_cache_is_keyed_by_all_the_code_that_fills_it(tmp_path):
    for name, text in {"top": "from middle import x", "middle": "import low", "low": ""}.items():
        (tmp_path / f"{name}.py").write_text(text)
    before = cache.key_of("top", tmp_path)
    (tmp_path / "unused.py").write_text("x = 1")
    assert cache.key_of("top", tmp_path) == before
    (tmp_path / "low.py").write_text("x = 1")
    assert cache.key_of("top", tmp_path) != before
    used = cache.sources_of("training.referee.design")
    assert ROOT / "tensor_restore/restoration/solve/edges/tile.py" in used


def test_training_and_benchmarks_import_nothing_of_each_other():
    for own, other in (("training", "benchmarks"), ("benchmarks", "training")):
        modules = (
            ".".join(x.relative_to(ROOT).with_suffix("").parts) for x in (ROOT / own).rglob("*.py")
        )
        ours = [one for one in modules if not one.endswith("__init__")]
        assert ours and not [x for x in cache.sources_of(*ours) if x.is_relative_to(ROOT / other)]
