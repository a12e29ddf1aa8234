"""`--plot`: two pictures side by side with a detail of each, and what explains the run."""

from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.media.formats import suffix
from tensor_restore.media.source import Source
from tensor_restore.psfs.grid import PsfGrid
from tensor_restore.reports.documents import Document
from tensor_restore.reports.volume_plot import plot_volumes
from tensor_restore.restoration.values.diagnostics import Diagnostics
from tensor_restore.settings.psf import Psf
from tensor_restore.solvers.solution import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], None]
_LATEST_FRAME = 100  # A later one would take long to reach.
_CURVE_TITLES = {"gcv": "GCV", "wgcv": "Weighted GCV"}
_DIM = 0.5
_MARK = "#e8590c"


def plot_restoration(
    path: Path,
    name: Path,
    before: Source,
    after: Source,
    diagnostics: Diagnostics,
    report: Document,
) -> None:
    panels: list[Panel] = []
    if diagnostics.psf:
        panels.append(partial(_psf, diagnostics.psf))
    if diagnostics.history:
        panels.append(partial(_history, diagnostics, report["method"]))
    if diagnostics.curve:
        panels.append(partial(_lcurve if diagnostics.curve.norms else _curve, diagnostics.curve))
    if report["per_frame"]:
        panels.append(partial(_per_frame, report))
    title = f"{report['method']}{' and refine' if report['refine'] else ''}, μ = {report['mu']:.3g}"
    title = f"Photon counts, {report['iterations']} steps" if diagnostics.detectors else title
    title = title if diagnostics.changes_anything else "Left as it is"
    if before.depth > 1:
        plot_volumes(path, name, title + _scores(report), before, after, panels)
        return
    pictures = _middle_frames({"Before": before, "After": after})
    _draw(path, name, title + _scores(report), pictures, panels)


def plot_evaluation(
    path: Path, name: Path, result: Source, reference: Source, scores: Document
) -> None:
    pictures = _middle_frames({"Result": result, "Reference": reference})
    ours, truth = pictures.values()
    panels: list[Panel] = [partial(_difference, ours, truth)]
    if scores["per_frame"]:
        panels.append(partial(_per_frame, scores))
    _draw(path, name, "Result against reference" + _scores(scores), pictures, panels)


def _scores(document: Document) -> str:
    if document["psnr"] is None:
        return ""
    ssim = "" if document["ssim"] is None else f", SSIM {document['ssim']:.3f}"
    return f": PSNR {document['psnr']:.2f} dB{ssim}"


def _middle_frames(sources: dict[str, Source]) -> dict[str, Array]:
    """The same frame of each, under a title that names it."""
    first = next(iter(sources.values()))
    index = min(first.count // 2, _LATEST_FRAME)
    number = f", frame {index + (first.span.start if first.span else 0)}" if first.count > 1 else ""
    frames = {label + number: _frame(source, index) for label, source in sources.items()}
    # Measurements seldom fill their type's range.
    top = max(float(np.quantile(frame, 0.999)) for frame in frames.values())
    return {label: frame / top if 0 < top < _DIM else frame for label, frame in frames.items()}


def _frame(source: Source, index: int) -> Array:
    """As RGB with white at 1. Counted, not sought, so that two files give the same frame."""
    frames = islice(source.frames(), index + 1)
    pixels = deque(frames, maxlen=1)[0].components[0]
    if pixels.shape[2] != 3:
        pixels = pixels.mean(axis=2, keepdims=True).repeat(3, axis=2)
    return np.divide(pixels, source.peak, dtype=np.float32)


def _busiest_patch(first: Array, second: Array) -> tuple[slice, slice]:
    """Where the two pictures differ most."""
    height, width = first.shape[:2]
    rows, columns = max(1, min(height // 4, 300)), max(1, min(width // 4, 300 * width // height))
    change = abs(first[..., 1] - second[..., 1])
    patches = [
        (slice(top, top + rows), slice(left, left + columns))
        for top in np.linspace(0, height - rows, 13, dtype=int)[1:-1]
        for left in np.linspace(0, width - columns, 13, dtype=int)[1:-1]
    ]
    return max(patches, key=lambda patch: float(change[patch].sum()))


def _draw(
    path: Path, name: Path, title: str, pictures: dict[str, Array], panels: list[Panel]
) -> None:
    first, second = pictures.values()
    row_height = float(np.clip(5 * first.shape[0] / first.shape[1], 1.5, 5)) + 0.3
    heights = [2 * row_height, 2.8] if panels else [2 * row_height]
    figure = late.figure.Figure(figsize=(10, sum(heights) + 0.4), layout="constrained")
    figure.suptitle(title)
    bands = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    grid, (rows, columns) = bands[0].subgridspec(2, 2), _busiest_patch(first, second)
    for column, (label, picture) in enumerate(pictures.items()):
        whole, detail = (figure.add_subplot(grid[row, column]) for row in (0, 1))
        thin = max(1, max(picture.shape) // 2000)
        extent = (0, picture.shape[1], picture.shape[0], 0)
        whole.imshow(picture[::thin, ::thin].clip(0, 1), extent=extent)
        size = columns.stop - columns.start, rows.stop - rows.start
        whole.add_patch(
            late.patches.Rectangle((columns.start, rows.start), *size, fill=False, color=_MARK)
        )
        detail.imshow(picture[rows, columns].clip(0, 1), interpolation="nearest")
        whole.set(title=label, xticks=[], yticks=[])
        detail.set(title=f"{label}, detail", xticks=[], yticks=[])
    if panels:
        strip = bands[1].subgridspec(1, len(panels))
        for column, panel in enumerate(panels):
            panel(figure.add_subplot(strip[column]))
    figure.savefig(path, format=suffix(name), dpi=110)


def _psf(psf: Psf, axes: "Axes") -> None:
    if isinstance(psf, PsfGrid):
        axes.imshow(psf.mosaic() ** 0.5, cmap="magma", vmin=0)
        axes.set(title=f"PSF: {psf}", xticks=[], yticks=[])
        return
    kernel = psf.kernel()
    kernel = kernel.max(axis=1).clip(0) ** 0.25 if kernel.ndim == 3 else kernel  # From the side.
    down, across = (size / 2 for size in kernel.shape)
    axes.imshow(kernel, cmap="magma", vmin=0, extent=(-across, across, down, -down))
    reach = max(down, across)
    axes.set(title=f"PSF: {psf}", xlabel="pixels", xlim=(-reach, reach), ylim=(reach, -reach))
    axes.set_facecolor("black")


def _history(diagnostics: Diagnostics, method: str, axes: "Axes") -> None:
    steps = [step.iteration for step in diagnostics.history]
    bounded = diagnostics.history[0].gauss is not None
    label = "residual = Gauss–Radau bound" if bounded else "residual"
    residuals = [step.residual for step in diagnostics.history]
    if method == "gmres":  # It has a point for each cycle only, and starts from X = 0.
        steps, residuals = [0, *steps], [1.0, *residuals]
    axes.plot(steps, residuals, ".-", label=label)
    if bounded:
        axes.plot(
            steps,
            [step.gauss or 0 for step in diagnostics.history],
            "--",
            label="Gauss bound = noise",
        )
        axes.legend(fontsize="small")
    axes.set(title="Convergence", xlabel="step")
    fitted = "held-out deviance" if diagnostics.engine == "photon" else "relative CG residual"
    axes.set_ylabel(fitted if method == "auto" else "‖A∗X − C‖ / ‖C‖")
    axes.set_yscale("log" if all(step.residual > 0 for step in diagnostics.history) else "linear")
    axes.xaxis.set_major_locator(late.ticker.MaxNLocator(5, integer=True))


def _lcurve(curve: Curve, axes: "Axes") -> None:
    residuals, sizes = np.transpose(curve.norms)
    axes.loglog(residuals, sizes)
    corner = (
        np.interp(np.log(curve.chosen), np.log(curve.mu), norm) for norm in (residuals, sizes)
    )
    axes.plot(*corner, "o", color=_MARK, label=f"μ = {curve.chosen:.3g}")
    axes.set(title="L-curve", xlabel="‖A∗X − C‖", ylabel="‖L∗X‖")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    axes.legend(fontsize="small")


def _curve(curve: Curve, axes: "Axes") -> None:
    near = [
        (m, v) for m, v in zip(curve.mu, curve.value, strict=True) if 1e-3 < m / curve.chosen < 1e3
    ]
    axes.plot(*zip(*near, strict=True))
    axes.axvline(curve.chosen, color=_MARK, linestyle="--", label=f"μ = {curve.chosen:.3g}")
    axes.set(title=_CURVE_TITLES.get(curve.name, "Expected error"), xlabel="μ", xscale="log")
    axes.set_yscale("log" if all(value > 0 for _, value in near) else "linear")
    axes.legend(fontsize="small")


def _per_frame(document: Document, axes: "Axes") -> None:
    axes.plot([frame["psnr"] for frame in document["per_frame"]], ".-")
    axes.set(title="PSNR per frame", xlabel="frame", ylabel="dB")
    axes.xaxis.set_major_locator(late.ticker.MaxNLocator(5, integer=True))


def _difference(result: Array, reference: Array, axes: "Axes") -> None:
    image = axes.imshow(abs(result - reference).mean(axis=2), cmap="magma", vmin=0)
    axes.figure.colorbar(image, ax=axes, label="share of white")
    axes.set(title="Difference", xticks=[], yticks=[])
