"""python -m training RECIPE: runs a recipe, or takes it up from its checkpoint."""

import argparse
import shutil
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path

import torch

from simulation import stock
from tensor_restore.restoration.learned.runtime import WEIGHTS
from training import loop, manifest, onnx_files
from training.design import Run
from training.recipe import Recipe, design_of, recipe_names


def _options():
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("recipe", choices=recipe_names())
    parser.add_argument("--device", type=torch.device, default="cpu")
    parser.add_argument("--minutes", type=float, help="in place of the recipe's; 0 only scores")
    parser.add_argument("--folder", type=Path, default="results/train")
    parser.add_argument("--ship", action="store_true", help="if it scores better than the shipped")
    parser.add_argument("--small", action="store_true", help="little data, for a test")
    return parser.parse_args()


def _trained(recipe, run, checkpoint, started):
    """The network, and the steps and minutes that it has had since the recipe's start."""
    design = design_of(recipe.design or recipe.network)
    torch.manual_seed(0)
    network = design.network().to(run.device, memory_format=torch.channels_last)
    if recipe.start == "shipped":
        network = onnx_files.shipped(design, run.device)
    elif recipe.start != "nothing":
        lender = onnx_files.shipped(design_of(recipe.start), run.device)
        network.load_state_dict(lender.state_dict(), strict=False)
    done = {"steps": 0, "minutes": 0.0}
    if checkpoint.exists():
        state, done = torch.load(checkpoint, run.device)
        network.load_state_dict(state)
    earlier = dict(done)

    def save(steps):
        minutes = earlier["minutes"] + (time.monotonic() - started) / 60
        done.update(steps=earlier["steps"] + steps, minutes=round(minutes, 1))
        torch.save([network.state_dict(), done], checkpoint.with_suffix(".part"))
        checkpoint.with_suffix(".part").replace(checkpoint)

    if recipe.minutes:
        torch.manual_seed(
            manifest.read(WEIGHTS)["networks"][recipe.network]["steps"] + done["steps"]
        )
        # A copy that shares its weights, since what a GPU has compiled cannot be exported.
        copy = design.network().to(run.device)
        copy.load_state_dict(network.state_dict(), assign=True)
        for name in recipe.frozen:
            copy.get_submodule(name).requires_grad_(False)
        batch = design.batches(run, False)
        loop.train(
            design, copy, batch, recipe.rates, run.device, started + 60 * recipe.minutes, save
        )
    return network, done


def main():
    options, started = _options(), time.monotonic()
    if not stock.training_files():
        sys.exit("TENSOR_RESTORE_DATA must name a folder with JPEG photos in training/*/")
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = torch.backends.cuda.matmul.allow_tf32 = True
    recipe, folder = Recipe.named(options.recipe), options.folder
    if options.minutes is not None:
        recipe = replace(recipe, minutes=options.minutes)
    deadline = started + 60 * recipe.minutes * recipe.making_share
    run = Run(options.device, folder / "cache", deadline, options.small, recipe.start == "shipped")

    # A checkpoint belongs to the weights that were shipped when it was made.
    files = manifest.read(WEIGHTS)["networks"][recipe.network]["files"]
    checkpoint = folder / f"{options.recipe}-{min(files.values())[:8]}.pt"
    folder.mkdir(parents=True, exist_ok=True)
    network, done = _trained(recipe, run, checkpoint, started)

    design, weights = design_of(recipe.design or recipe.network), folder / "weights"
    shutil.copytree(WEIGHTS, weights, dirs_exist_ok=True)
    network.to("cpu", memory_format=torch.contiguous_format)
    on_the_cpu = replace(run, device=torch.device("cpu"))
    onnx_files.export(design, network, weights, design.batches(on_the_cpu, True))
    old, new = (loop.scores(design, one, on_the_cpu) for one in (WEIGHTS, weights))
    print(f"As exported, on held-out photos:\n  shipped: {old}\n  now:     {new}")
    facts = {"recipe": options.recipe, **asdict(recipe), **done, "device": run.device.type}
    manifest.record(weights, facts | {"scores": new})
    if options.ship and new["loss"] < old["loss"]:
        shutil.copytree(weights, WEIGHTS, dirs_exist_ok=True)
        print("Shipped. Run `make test-training`, `make test` and `make bench` before you commit.")
    else:
        print(f"Not shipped. The weights are in {weights}/.")


if __name__ == "__main__":
    main()
