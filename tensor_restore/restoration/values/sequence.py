"""What restoration takes and gives: a stream of frames, and what is done to them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from tensor_restore.arrays import Array, Components, spread_indices, white_of
from tensor_restore.cores import alongside
from tensor_restore.errors import InputError
from tensor_restore.operators.colour_matrix import ColourMatrix
from tensor_restore.progress import Progress, no_progress
from tensor_restore.restoration.values.burst import Burst
from tensor_restore.spreading import Spread

Store = Callable[[Array], Array]
"""Turns an array of floats, which it may overwrite, into what the caller keeps."""

Margin = Callable[[int], list[Components]]
"""For a piece of a film: a few frames before it for −1, or after it for 1, the nearest first."""

SAMPLE_FRAMES = 5
ALWAYS_WHOLE = 128  # A plan for fewer frames than this is only ever run on them all, in order.
# For each sample of a frame in work: its planes, their padded copies and their spectra.
_WORKING_BYTES = 64
SMALLEST_REGION = 24
LEAST_REGION_AREA = SMALLEST_REGION**2 // 2


def _no_margin(way: int) -> list[Components]:
    return []


def stored_unchanged(components: Components, store: Store) -> Components:
    return tuple(
        store(component.astype(np.result_type(component, np.float32))) for component in components
    )


@dataclass(frozen=True)
class FrameSequence:
    """One frame or many, readable more than once. `count` may be a little off for a video.

    `sample` holds a few frames from all over the clip. `steps` gives each component's subsampling.
    `white` is the value of white, and `unobserved` marks the (H, W) pixels that are not the scene.
    `is_photo` says that it may have come from a camera, through a curve; `is_film`, that its
    frames follow each other in time. Each run of `depth` frames is a volume. `channels_apart` are
    separate measurements, and not the colours of one picture. A `mosaic` names the colour of each
    site in the square that repeats. A measurement came through no camera, as a map of heights. With
    `clipped_at_white`, the levels are known and need no guessing.
    """

    frames: Callable[[], Iterable[Components]]
    count: int
    sample: list[Components]
    steps: tuple[tuple[int, int], ...] = ((1, 1),)
    white: float = 1.0
    unobserved: Array | None = None
    region: Array | None = None
    regions: tuple[Array, ...] = ()  # As they were asked for. `region` is then their union.
    is_photo: bool = False
    is_film: bool = False
    depth: int = 1
    channels_apart: bool = False
    mosaic: str = ""
    is_interlaced: bool = False
    is_measurement: bool = False
    clipped_at_white: bool = False
    transfer_curve: str = "srgb"  # Or "pq" or "hlg".
    colour_matrix: ColourMatrix | None = None  # If the components are Y, Cb and Cr.
    spread: Spread | None = None
    restored_before: bool = False
    progress: Progress = no_progress
    first_number: int = 0  # Of its first frame, in the file.
    margin: Margin = _no_margin
    burst: Burst | None = None  # Of which this is the best shot.

    @classmethod
    def of(cls, volumes: Array) -> "FrameSequence":
        """From an array of shape (T, Z, H, W, C)."""
        frames: list[Components] = [(plane,) for volume in volumes for plane in volume]
        sample = [frames[index] for index in spread_indices(len(frames), SAMPLE_FRAMES)]
        white = white_of(volumes.dtype, lambda: max(float(volumes.max()), -float(volumes.min())))
        return cls(lambda: frames, len(frames), sample, white=white, depth=volumes.shape[1])

    def without(self, mask: Array) -> "FrameSequence":
        """With the pixels in `mask` unobserved too."""
        height, width = self.sample[0][0].shape[:2]
        if mask.shape != (height, width):
            size = "x".join(map(str, mask.shape[::-1]))
            raise InputError(f"the mask is {size}, but the picture is {width}x{height}")
        mask = mask if self.unobserved is None else mask | self.unobserved
        if mask.all():
            raise InputError(
                "the mask leaves nothing to restore; its white marks what is not the scene"
            )
        return replace(self, unobserved=mask) if mask.any() else self

    def only(self, region: Array | tuple[int, ...]) -> "FrameSequence":
        """With one more `region`: a mask, or the left, top, width and height of a box."""
        height, width = self.sample[0][0].shape[:2]
        if isinstance(region, tuple):
            left, top, across, down = region
            if min(region) < 0 or left + across > width or top + down > height:
                box = ",".join(map(str, region))
                raise InputError(f"the region {box} reaches outside the {width}x{height} picture")
            region = np.zeros((height, width), bool)
            region[top : top + down, left : left + across] = True
        if region.shape != (height, width):
            size = "x".join(map(str, region.shape[::-1]))
            raise InputError(f"the region is {size}, but the picture is {width}x{height}")
        if not region.any():
            raise InputError("the region is empty; its white marks what is to be restored")
        spans = (np.count_nonzero(region.any(axis=axis)) for axis in (0, 1))
        if min(spans) < SMALLEST_REGION or region.sum() < LEAST_REGION_AREA:
            raise InputError(f"the region is too small; it needs {SMALLEST_REGION} pixels each way")
        regions = *self.regions, region
        return replace(self, region=np.logical_or.reduce(regions), regions=regions)

    def mapped(self, change: Callable[[Components], Components]) -> "FrameSequence":
        """With `change` applied to every frame."""
        sample = list(map(change, self.sample))
        if self.count == 1:
            return replace(self, frames=lambda: sample, sample=sample)
        return replace(
            self,
            frames=lambda: map(change, self.frames()),
            sample=sample,
            margin=lambda way: list(map(change, self.margin(way))),
        )

    def frames_at_once(self, memory: int) -> int:
        """How many frames may be worked on in parallel. One alone gets every core to itself."""
        samples = sum(component.size for component in self.sample[0])
        return max(1, min(self.count, memory // (_WORKING_BYTES * samples)))


class Plan(Protocol):
    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        """Restore the clip's frames, in order."""


class Unchanged:
    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        return (stored_unchanged(components, store) for components in frames)


@dataclass(frozen=True)
class Finished:
    """For a lone picture whose restoration is at hand, as floats in its own units."""

    picture: Array

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        return ((store(self.picture),) for _ in frames)


@dataclass(frozen=True)
class Around:
    """A plan for `prepared` frames, run on frames as they are. Each is `merged` with its result.

    That result has been stored already, unless it is wanted `in_floats`.
    """

    inner: Plan
    prepared: Callable[[Components], Components]
    merged: Callable[[Components, Components, Store], Components]
    in_floats: bool = False

    def run(self, frames: Iterable[Components], store: Store) -> Iterator[Components]:
        own: Store = (lambda values: values) if self.in_floats else store
        pairs = alongside(frames, lambda stream: self.inner.run(map(self.prepared, stream), own))
        return (self.merged(frame, result, store) for frame, result in pairs)
