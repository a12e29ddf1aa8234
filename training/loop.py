"""The one training loop. Its rate warms up, holds, and falls to nothing as the time runs out."""

import math
import time

import torch

from training import onnx_files
from training.optimiser import Optimiser

_WARM_STEPS, _COOLING_SHARE = 100, 0.75
_REPORT_SECONDS, _STEPS_AHEAD = 45, 10


class Tally:
    """Sums figures on the device, so that a step need not wait for the host."""

    def __init__(self):
        self._sums = {}

    def add(self, loss, figures):
        for name, pair in {"loss": (loss, torch.ones_like(loss)), **figures}.items():
            pair = torch.stack(pair).detach()
            if name not in self._sums:
                self._sums[name] = torch.zeros_like(pair)
            self._sums[name].add_(pair)

    def means(self):
        """Since it was last asked. Raises `FloatingPointError` if any loss was not finite."""
        if not math.isfinite(self._sums["loss"][0]):
            raise FloatingPointError("the loss is not finite, so these weights are not kept")
        found = {name: round(float(a / b), 4) for name, (a, b) in self._sums.items() if b}
        for pair in self._sums.values():
            pair.zero_()
        return found


@torch.no_grad()
def scores(design, folder, run):
    """Of the ONNX files in `folder`, on held-out photos, and on the same batches every time."""
    network = onnx_files.as_exported(design, folder)
    torch.manual_seed(1)
    batch, tally = design.batches(run, True), Tally()
    for _ in range(1 if run.small else design.scored_batches):
        tally.add(*design.losses(network, batch()))
    return tally.means()


def train(design, network, batch, rates, device, end, save):
    """Until `end`, and at least one step. `save` is called with the steps so far, now and then.

    A loss that is not finite stops the run before the next `save`.
    """
    optimiser, tally = Optimiser(network, rates, device), Tally()

    def step():
        network.zero_grad()
        loss, figures = design.losses(network, batch())
        loss.backward()
        optimiser.step()
        tally.add(loss, figures)

    if design.on_device and device.type == "cuda":
        step = _as_graph(step, network)
    steps, done = 0, 0.0
    start = reported = time.monotonic()
    while done < 1:
        optimiser.set_pace(min((steps + 1) / _WARM_STEPS, 1, (1 - done) / _COOLING_SHARE))
        step()
        steps += 1
        if device.type == "cuda" and steps % _STEPS_AHEAD == 0:
            torch.cuda.synchronize()
        now = time.monotonic()
        done = (now - start) / max(end - start, 1e-9)
        if done >= 1 or now - reported > _REPORT_SECONDS:
            print(f"{steps} steps, {now - start:.0f} s: {tally.means()}", flush=True)
            save(steps)
            reported = now


def _as_graph(step, network):
    """Launching a step's thousands of small kernels would take longer than running them.

    The optimiser's rate is still 0, so these first steps change no weight.
    """
    stream, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()
    torch.cuda.synchronize()
    with torch.cuda.stream(stream):
        network.compile_parts()
        try:
            step()
        except Exception as error:  # A slower run is better than none, on a machine on loan.
            print(f"Not compiled: {error}"[:600], flush=True)
            torch.compiler.set_stance("force_eager")
        for _ in range(2):
            step()
    torch.cuda.synchronize()
    try:
        with torch.cuda.graph(graph, stream=stream):
            step()
    except RuntimeError as error:
        print(f"Not captured, so the steps are plain ones: {error}"[:600], flush=True)
        return step
    return graph.replay
