"""What the training loop needs to know of a network."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch


@dataclass(frozen=True)
class Run:
    """Examples that take long to make are kept in `cache`, and none is begun after `deadline`."""

    device: torch.device
    cache: Path
    deadline: float
    small: bool = False  # For a test: little data, and batches of a few.
    from_shipped: bool = True  # Whether it trains the shipped weights on.

    def part(self, share):
        """With only this `share` of the time that is left for making examples."""
        now = time.monotonic()
        return replace(self, deadline=now + share * (self.deadline - now))


@dataclass(frozen=True)
class Part:
    """One ONNX file: a module, and the shapes of its inputs. Planes may have any size in use.

    Layers whose names start with the pattern `eight_bit` are quantised, and run thrice as fast.
    """

    module: torch.nn.Module
    shapes: list[tuple[int, ...]]
    eight_bit: str | None = None


@dataclass(frozen=True)
class Design:
    """`parts` takes the network to its files, by name.

    `batches(run, held_out)` gives a function that makes a batch. `losses(network, batch)` gives the
    loss, and for each figure to print its sum and count. A step that is `on_device` never waits for
    the host.
    """

    network: Callable
    parts: Callable
    batches: Callable
    losses: Callable
    scored_batches: int
    on_device: bool = False


def in_half_the_bits(network, device):
    """A context for training steps. bfloat16 doubles their speed, unless it must be emulated."""
    native = device.type == "cuda" or torch.cpu.get_capabilities().get("avx512_bf16", False)
    return torch.autocast(device.type, torch.bfloat16, enabled=native and network.training)


def seeded():
    """A generator for numpy that follows PyTorch's seed."""
    return np.random.default_rng(int(torch.randint(1 << 30, ())))
