"""The blur of a tensor of shape (Z, H, W, C), for `blur` and `restore` alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tensor_restore.arrays import Array, Components, Shape
from tensor_restore.errors import InputError
from tensor_restore.operators.base import Operator
from tensor_restore.operators.blur import BlurOperator
from tensor_restore.operators.channels import ChannelBlur
from tensor_restore.operators.kernels import trimmed
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.checks import Matrix
from tensor_restore.settings.choices import Boundary
from tensor_restore.settings.psf import Psf

_SINGULAR = 1e6  # A condition number.


@dataclass(frozen=True)
class TensorBlur:
    """`kernels` are 3-D, one for each channel. Each tensor holds `depth` frames."""

    kernels: list[Array]
    mix: Array | None
    depth: int

    @classmethod
    def of(cls, sequence: FrameSequence, psf: Psf, mix: Matrix | None) -> "TensorBlur":
        channels = sequence.sample[0][0].shape[2]
        if psf.is_volume and sequence.depth == 1:
            raise InputError(
                "the PSF is 3-D, but this has no z axis; name one with --axes, such as ZHW"
            )
        if mix is not None and np.shape(mix) != (channels, channels):
            raise InputError(
                f"it has {channels} channels, so the channel mix must be {channels}x{channels}"
            )
        members = psf.per_channel(channels)
        made = {id(member): trimmed(member.kernel()) for member in members}
        kernels = [
            made[id(member)] if psf.is_volume else made[id(member)][None] for member in members
        ]
        return cls(
            kernels, None if mix is None else np.array(mix), sequence.depth if psf.is_volume else 1
        )

    def operator(self, shape: Shape, boundary: Boundary) -> Operator:
        """On tensors of `shape`, (Z, H, W, C)."""
        if self.mix is None and all(np.array_equal(k, self.kernels[0]) for k in self.kernels):
            return BlurOperator(self.kernels[0], shape[:3], boundary)
        return ChannelBlur(self.kernels, shape[:3], boundary, self.mix)

    def unmixed(self, tensor: Array) -> Array:
        if self.mix is None:
            return tensor
        if np.linalg.cond(self.mix) > _SINGULAR:
            raise InputError("the channel mix is singular, so the channels cannot be told apart")
        return np.asarray(
            tensor @ np.linalg.inv(self.mix).T.astype(np.result_type(tensor, np.float32))
        )

    def tensors(self, frames: Iterable[Components]) -> Iterator[Array]:
        """One at a time, so that time points stream."""
        remaining = iter(frames)
        for first in remaining:
            tensor = np.empty((self.depth, *first[0].shape), first[0].dtype)
            tensor[0] = first[0]
            for plane, frame in zip(tensor[1:], islice(remaining, self.depth - 1), strict=True):
                plane[:] = frame[0]
            yield tensor
            del tensor
