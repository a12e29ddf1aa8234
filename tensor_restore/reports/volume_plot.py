"""`--plot` for a volume: before and after, from above and from the side."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tensor_restore import late
from tensor_restore.arrays import Array
from tensor_restore.media.formats import suffix
from tensor_restore.media.source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _sections(source: Source, depth: int, plane: int, row: int) -> tuple[Array, Array]:
    """XY and XZ through the first volume, each channel scaled to its own peak."""
    rows = []
    for index, frame in enumerate(islice(source.frames(), depth)):
        rows.append(frame.components[0][row].copy())
        if index == plane:
            above = frame.components[0]
    views = [view[..., :3].astype(np.float32) for view in (above, np.stack(rows))]
    low, top = views[0].min(axis=(0, 1)), np.quantile(np.vstack(views), 0.9995, axis=(0, 1))
    scaled = [((view - low) / np.maximum(top - low, 1e-30)).clip(0, 1) for view in views]
    if len(top) == 2:  # Green and magenta.
        return scaled[0][..., [1, 0, 1]], scaled[1][..., [1, 0, 1]]
    return scaled[0], scaled[1]


def plot_volumes(
    path: Path,
    name: Path,
    title: str,
    before: Source,
    after: Source,
    panels: list[Callable[["Axes"], None]],
) -> None:
    depth, (height, width) = before.depth, before.shape[:2]
    by_row = np.array(
        [f.components[0].std(axis=1).sum(axis=1) for f in islice(before.frames(), depth)]
    )
    plane = int(by_row.sum(axis=1).argmax())
    row, voxel = int(by_row[plane].argmax()), before.voxel
    aspect = voxel[0] / voxel[2] if voxel and voxel[0] else 1.0
    heights = [float(np.clip(5 * size / width, 1, 6)) + 0.4 for size in (height, depth * aspect)]
    figure = late.figure.Figure(figsize=(10, sum(heights) + 3.2), layout="constrained")
    figure.suptitle(title)
    bands = figure.add_gridspec(3, 1, height_ratios=[*heights, 2.8])
    grids = [bands[band].subgridspec(1, 2) for band in (0, 1)]
    for column, (label, source) in enumerate((("Before", before), ("After", after))):
        views = zip(
            _sections(source, depth, plane, row),
            (f"XY at z = {plane}", f"XZ at y = {row}"),
            (1.0, aspect),
            strict=True,
        )
        for grid, (view, where, stretch) in zip(grids, views, strict=True):
            axes = figure.add_subplot(grid[column])
            axes.imshow(view, cmap="gray", vmin=0, vmax=1, aspect=stretch, interpolation="nearest")
            axes.set(title=f"{label}, {where}", xticks=[], yticks=[])
    strip = bands[2].subgridspec(1, max(1, len(panels)))
    for column, panel in enumerate(panels):
        panel(figure.add_subplot(strip[column]))
    figure.savefig(path, format=suffix(name), dpi=110)
