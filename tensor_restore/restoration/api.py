"""Restoration in one call: an array in; an array, the chosen settings and the history out."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from tensor_restore.arrays import (
    Array,
    as_matrix,
    as_volumes,
    cast,
    is_signed,
    real_array,
    resolve_axes,
)
from tensor_restore.errors import InputError, SettingError
from tensor_restore.operators.kernels import normalised
from tensor_restore.pillow_images import colours_of
from tensor_restore.progress import no_progress
from tensor_restore.psfs.channels import PerChannel
from tensor_restore.psfs.gaussian import Gaussian
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.psfs.kinds import USAGE, parse_psf
from tensor_restore.psfs.sampled import Sampled
from tensor_restore.restoration.burst.survey import surveyed
from tensor_restore.restoration.overflow import Overflow
from tensor_restore.restoration.pipeline import Restoration
from tensor_restore.restoration.values.burst import Exposure
from tensor_restore.restoration.values.sequence import FrameSequence
from tensor_restore.settings.axes import Axes
from tensor_restore.settings.choices import (
    Boundary,
    Effort,
    Engine,
    Find,
    Light,
    Method,
    Noise,
    Penalty,
    Rule,
)
from tensor_restore.settings.psf import Psf
from tensor_restore.settings.solver import DEFAULT_MEMORY, Settings
from tensor_restore.solvers.solution import Step, StopReason


@dataclass(frozen=True, eq=False)
class Restored:
    """`image` has the input's shape and dtype. The other fields are as in a report.

    `psf` is the array that was used, and None if the picture was left as it is. `sigma` is the
    Gaussian's, whether given or estimated. Where the blur varies, `psf_field` has all its PSFs, and
    `psf` the one in the middle. Of a burst, `best` is the index of the shot whose geometry it has,
    and `weights` says how much each shot counted.
    """

    image: Array
    psf: Array | None
    sigma: float | tuple[float, ...] | None
    method: Method
    boundary: Boundary
    penalty: Penalty
    engine: str
    mu: float
    mu_per_channel: tuple[float, ...]
    noise_level: float | None
    iterations: int
    stop_reason: StopReason
    history: tuple[Step, ...]
    notes: tuple[str, ...]
    solve_time: float
    psf_kind: str = "none"
    evidence: Mapping[str, float] = field(default_factory=dict)
    light: str = "stored"
    verdict: str | None = None
    confidence: float | None = None
    learned: bool = False
    psf_field: Array | None = None
    share: float = 1.0
    look: str | None = None
    made_by: str | None = None
    best: int | None = None
    weights: tuple[float, ...] | None = None


def restore(
    image: ArrayLike | Sequence[ArrayLike],
    psf: ArrayLike | str | None = None,
    *,
    sigma: float | tuple[float, ...] | None = None,
    method: Method = "auto",
    boundary: Boundary | None = None,
    penalty: Penalty | None = None,
    param: Rule | float | None = None,
    noise_level: float | None = None,
    strength: float = 1.0,
    refine: bool = False,
    eta: float = 1.1,
    restart: int = 10,
    max_restarts: int = 10,
    max_iterations: int | None = None,
    tol: float | None = None,
    engine: Engine = "auto",
    memory: int = DEFAULT_MEMORY,
    axes: Axes | None = None,
    find: Find = "auto",
    light: Light = "auto",
    mask: ArrayLike | None = None,
    fuse: bool = True,
    noise: Noise = "auto",
    gain: float | None = None,
    offset: float | None = None,
    non_negative: bool = False,
    channel_psfs: Sequence[ArrayLike | str] | None = None,
    channel_mix: ArrayLike | None = None,
    voxel: tuple[float, float, float] | None = None,
    learned: bool = True,
    region: ArrayLike | None = None,
    force: bool = False,
    effort: Effort = "normal",
    merge: bool = False,
) -> Restored:
    """Remove blur from an array of shape (H,W), (H,W,C) or (T,H,W,C); or from a volume.

    `psf` is a 2-D or 3-D array centred at index size // 2, "disc:RADIUS" or "motion:LENGTH,ANGLE";
    or give a Gaussian's `sigma` in pixels. With neither, the blur is found. `mask` (H,W) is true
    for pixels that are not the scene. A `psf` of shape (rows, columns, h, w) is a field. `region`
    is a mask (H,W), or a box (X, Y, W, H), of the only part to restore; or a list of either. The
    other arguments are the `restore` command's options, with `memory` in bytes. Floats are not
    scaled or clipped. With `merge`, `image` is a list or a stack of shots, and the result is one.

    >>> restore(np.full((20, 30), 7, np.uint8), sigma=2).image[0, :3]
    array([7, 7, 7], dtype=uint8)
    """
    if isinstance(image, str | os.PathLike):
        raise InputError("restore() takes pixels; for a file, call restore_file(source, target)")
    if merge and (mask is not None or region is not None or axes):
        raise SettingError("mask, region and axes cannot go with merge")
    shots = _shots_in(image) if merge else []
    burst = surveyed([_exposure(*one) for one in enumerate(shots)], no_progress) if merge else None
    image, made_whole = colours_of(shots[burst.best] if burst else image)
    array, described = real_array(image, "the image"), _describe(psf, sigma)
    if channel_psfs is not None:
        if described:
            raise SettingError("give channel_psfs, or psf or sigma; not both")
        described = PerChannel(tuple(filter(None, (_describe(one, None) for one in channel_psfs))))
    axes = resolve_axes(array.shape, axes, volume=bool(described and described.is_volume))
    volumes = as_volumes(array, axes)
    settings = Settings(
        psf=described and described.fitted(volumes.shape[1], volumes.shape[2:4], voxel),
        method=method,
        boundary=boundary,
        penalty=penalty,
        param=param,
        noise_level=noise_level,
        strength=strength,
        refine=refine,
        eta=eta,
        restart=restart,
        max_restarts=max_restarts,
        max_iterations=max_iterations,
        tol=tol,
        engine=engine,
        memory=memory,
        find=find,
        light=light,
        fuse=fuse,
        learned=learned,
        force=force,
        effort=effort,
        noise=noise,
        gain=gain,
        offset=offset,
        non_negative=non_negative,
        channel_mix=None if channel_mix is None else as_matrix(channel_mix),
    )
    sequence, result = FrameSequence.of(volumes), np.empty(array.shape, array.dtype)
    apart = "Z" in axes or volumes.shape[4] != 3 or not axes.endswith("C")
    sequence = replace(sequence, is_film="Z" not in axes, channels_apart=apart)
    sequence = replace(sequence, is_measurement=sequence.count == 1 and is_signed(array))
    if mask is not None:
        sequence = sequence.without(real_array(mask, "the mask") != 0)
    if region is not None:
        place = real_array(region, "the region")
        boxes = place.ndim in (1, 2) and place.shape[-1] == 4
        for one in place.reshape(-1, 4) if boxes else place.reshape(-1, *place.shape[-2:]):
            sequence = sequence.only(tuple(map(int, one)) if boxes else one != 0)
    if burst:
        settings.require_mergeable()
    restoration = Restoration(replace(sequence, burst=burst), settings)
    overflow = Overflow(array.dtype)
    restored = restoration.run(sequence.frames(), overflow.watching(lambda v: cast(v, array.dtype)))
    targets = (plane for volume in as_volumes(result, axes) for plane in volume)
    for target, components in zip(targets, restored, strict=True):
        target[:] = components[0]
    diagnostics = restoration.diagnostics
    if diagnostics.measured and (clipped := overflow.warning()):
        diagnostics.notes.append(f"{clipped}; pass floats to keep them")
        warnings.warn(diagnostics.notes[-1], stacklevel=2)
    return Restored(
        image=made_whole(result),
        psf=diagnostics.psf.kernel() if diagnostics.psf else None,
        sigma=diagnostics.psf.sigma if diagnostics.psf else None,
        method=method,
        boundary=settings.chosen_boundary,
        penalty=settings.chosen_penalty,
        engine=diagnostics.engine,
        mu=diagnostics.mu_per_channel[0],
        mu_per_channel=diagnostics.mu_per_channel,
        noise_level=diagnostics.noise_level,
        iterations=diagnostics.iterations,
        stop_reason=diagnostics.stop_reason,
        history=diagnostics.history,
        notes=tuple(diagnostics.notes),
        solve_time=restoration.solve_time,
        psf_kind=diagnostics.psf.kind if diagnostics.psf else "none",
        evidence=diagnostics.evidence,
        light=diagnostics.light,
        verdict=diagnostics.verdict,
        confidence=diagnostics.confidence,
        learned=diagnostics.learned,
        share=diagnostics.share,
        look=diagnostics.look,
        made_by=diagnostics.made_by or ("exact" if diagnostics.changes_anything else None),
        psf_field=diagnostics.psf.kernels if isinstance(diagnostics.psf, PsfGrid) else None,
        best=burst.best if burst else None,
        weights=tuple(diagnostics.weights) if diagnostics.weights else None,
    )


def _shots_in(image: object) -> list[ArrayLike]:
    if not (isinstance(image, Sequence) or (isinstance(image, np.ndarray) and image.ndim > 2)):
        raise InputError("merge takes a list of shots, or an array of shape (T,H,W) or (T,H,W,C)")
    return list(image)


def _exposure(index: int, shot: ArrayLike) -> Exposure:
    def read() -> tuple[Array, float] | None:
        pixels = np.atleast_3d(real_array(colours_of(shot)[0], f"shot {index}"))
        return (pixels, FrameSequence.of(pixels[None, None]).white) if pixels.ndim == 3 else None

    return Exposure(f"shot {index}", read)


def _describe(psf: ArrayLike | str | None, sigma: float | tuple[float, ...] | None) -> Psf | None:
    if sigma is not None and psf is not None:
        raise SettingError("give psf or sigma, not both")
    if psf is None:
        return None if sigma is None else Gaussian.of(sigma)
    if not isinstance(psf, str):
        return PsfGrid.of(psf) if np.ndim(psf) == 4 else Sampled(normalised(psf))
    if shape := parse_psf(psf):
        return shape
    raise SettingError(f"psf must be an array, {USAGE}, not {psf!r}")
