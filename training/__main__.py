"""python -m training NETWORK: trains it on from the shipped weights, or from its checkpoint."""

import argparse
import importlib
import shutil
import sys
import time
from pathlib import Path

import torch

from simulation import stock
from tensor_restore.restoration.learned.runtime import WEIGHTS
from training import loop, manifest, onnx_files
from training.recipe import Run

RECIPES = {
    "prior": "training.prior.recipe",
    "colour": "training.prior.colour_stage",
    "restorer": "training.restorer.recipe",
    "referee": "training.referee.recipe",
}
_MAKING_SHARE = 0.6  # Of the time: the most that goes into examples for the cache.


def _options():
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("network", choices=RECIPES)
    parser.add_argument("--device", type=torch.device, default="cpu")
    parser.add_argument("--minutes", type=float, default=60, help="0 only scores and exports")
    parser.add_argument("--folder", type=Path, default="results/train")
    parser.add_argument("--ship", action="store_true", help="if it scores better than the shipped")
    parser.add_argument("--small", action="store_true", help="little data, for a test")
    return parser.parse_args()


def main():
    options, started = _options(), time.monotonic()
    if not stock.training_files():
        sys.exit("TENSOR_RESTORE_DATA must name a folder with JPEG photos in training/*/")
    name, folder, device, seconds = (
        options.network,
        options.folder,
        options.device,
        60 * options.minutes,
    )
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = torch.backends.cuda.matmul.allow_tf32 = True
    recipe, shipped = importlib.import_module(RECIPES[name]).RECIPE, manifest.read(WEIGHTS)
    run = Run(device, folder / "cache", started + _MAKING_SHARE * seconds, options.small)
    network, before = (onnx_files.shipped(recipe, device) for _ in range(2))
    # A checkpoint belongs to the weights that it started from.
    checkpoint = folder / f"{name}-{min(shipped['networks'][name]['files'].values())[:8]}.pt"
    done = {"steps": 0, "minutes": 0.0, "device": device.type}
    if checkpoint.exists():
        state, done = torch.load(checkpoint, device)
        network.load_state_dict(state)
    folder.mkdir(parents=True, exist_ok=True)
    earlier = dict(done)

    def save(steps):
        minutes = earlier["minutes"] + (time.monotonic() - started) / 60
        done.update(steps=earlier["steps"] + steps, minutes=minutes, device=device.type)
        torch.save([network.state_dict(), done], checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)

    if seconds:
        torch.manual_seed(shipped["networks"][name]["steps"] + done["steps"])
        # A copy that shares its weights, since what a GPU has compiled cannot be exported.
        trained = recipe.network().to(device)
        trained.load_state_dict(network.state_dict(), assign=True)
        loop.train(recipe, trained, recipe.batches(run, False), run, started + seconds, save)
    old, new = (loop.scores(recipe, one, run) for one in (before, network))
    print(f"On held-out photos:\n  shipped: {old}\n  now:     {new}")
    shutil.copytree(WEIGHTS, weights := folder / "weights", dirs_exist_ok=True)
    network.to("cpu", memory_format=torch.contiguous_format)
    onnx_files.export(recipe, network, weights, recipe.batches(run, True))
    manifest.record(weights, name, done, new)
    if options.ship and new["loss"] < old["loss"]:
        shutil.copytree(weights, WEIGHTS, dirs_exist_ok=True)
        print("Shipped. Run `make test-training`, `make test` and `make bench` before you commit.")
    else:
        print(f"Not shipped. The weights are in {weights}/.")


if __name__ == "__main__":
    main()
