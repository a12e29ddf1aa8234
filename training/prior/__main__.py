"""python -m training.prior [FOLDER]: a checkpoint is kept in FOLDER, and a run resumes from it."""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch

from simulation.data import DATA
from tensor_restore.restoration.priors import learned
from training.prior import colour_stage, examples, network
from training.prior.export import export, export_stages

_CYCLES = (560, 1.0), (320, 0.5)  # Chunks, and the top pace. Each cycle warms up and cools down.
_BATCH = 6
_WARM_CHUNKS, _COOLING_SHARE = 3, 0.7
_STAGE_WEIGHTS = 0.2, 0.1, 1
_ERROR_FLOOR = 5e-5  # Or flat scenes, which can gain any number of decibels, would rule.
# The edge where the torus closes is always in one place, and a network would learn that place.
_INSIDE = np.s_[..., 4:-4, 4:-4]
_REPORT_EVERY = 10


def _batch(part):
    names = [name for name in vars(part[0]) if name != "kind"]
    columns = (np.array([np.atleast_2d(getattr(one, name)) for one in part]) for name in names)
    batch = dict(zip(names, (torch.tensor(one).float()[:, None] for one in columns), strict=True))
    return batch | {"linear": batch["linear"] > 0}


def _step(stages, optimisers, part):
    """Each example's gain over its start in dB, after each stage."""
    batch = _batch(part)
    misses = ((one - batch["truth"])[_INSIDE] for one in network.results(stages, batch))
    errors = [one.square().mean((1, 2, 3)) for one in misses]
    logs = (torch.stack(errors, 1) + _ERROR_FLOOR).log()
    stages.zero_grad()
    (logs[:, 1:] @ torch.tensor(_STAGE_WEIGHTS)).mean().backward()
    if torch.nn.utils.clip_grad_norm_(stages.parameters(), 1).isfinite():
        for optimiser in optimisers:
            optimiser.step()
    return (10 / np.log(10) * (logs[:, :1] - logs[:, 1:])).detach().numpy()


def _paces():
    return [
        top * min((number + 1) / _WARM_CHUNKS, 1, (1 - number / chunks) / _COOLING_SHARE)
        for chunks, top in _CYCLES
        for number in range(chunks)
    ]


def train(path):
    stages = network.new_stages()
    optimisers = network.optimisers_for(stages)
    parts, done, gains = (stages, *optimisers), 0, defaultdict(list)
    if path.exists():
        done, *states = torch.load(path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    paces = _paces()
    for number, pace in enumerate(paces[done:], done):
        network.set_pace(optimisers, pace)
        chunk = examples.chunk(number)
        for part in (chunk[first : first + _BATCH] for first in range(0, len(chunk), _BATCH)):
            for example, gain in zip(part, _step(stages, optimisers, part), strict=True):
                gains[example.kind].append(gain)
        torch.save([number + 1, *(part.state_dict() for part in parts)], path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
        if (number + 1) % _REPORT_EVERY == 0:
            means = (f"{kind} {np.mean(gains.pop(kind), 0).round(2)}" for kind in sorted(gains))
            print(f"{number + 1}/{len(paces)}, {time.process_time():.0f} s:", *means, flush=True)
    return stages


if __name__ == "__main__":
    if DATA is None:
        sys.exit("TENSOR_RESTORE_DATA must name a folder with finished photos in sharp/")
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    folder = Path(sys.argv[1] if sys.argv[1:] else "results/train")
    folder.mkdir(parents=True, exist_ok=True)
    shipped = Path(learned.__file__).parent / "trained"
    export_stages(train(folder / "checkpoint.pt"), shipped)
    export(colour_stage.trained(folder), colour_stage.PLANES, shipped / "colour.onnx")
