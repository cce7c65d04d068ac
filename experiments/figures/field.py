"""Sections through a field, and its semivariogram."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

import randfield as rf
from experiments.figures import new_figure, save

_LABELS = ("x, north (km)", "y, east (km)", "z, down (km)")


def draw_section(panel: Axes, field: rf.Field, across: int, down: int, tick_spacing: float | None) -> AxesImage:
    """The middle section in true proportion: the y component in colour, and the unit axes projected as ticks."""
    index = tuple(slice(None) if axis in (across, down) else n // 2 for axis, n in enumerate(field.grid.shape))
    plane = np.asarray(field.values[index])
    if field.is_vector and "fabric" in field.profiles:  # the axes mean nothing where the Earth model is isotropic
        fabric = field.profiles["fabric"][index[2]] > 0
        plane = np.where(np.reshape(fabric, (-1, 1)), plane, np.nan)
        panel.set_facecolor("0.85")
    shade = plane[..., 1] if field.is_vector else plane
    limit = 3 * field.attributes.get("std", 1)
    u, v = field.coordinates(across), field.coordinates(down)
    du, dv = field.grid.spacing[across], field.grid.spacing[down]
    extent = (u[0] - du / 2, u[-1] + du / 2, v[-1] + dv / 2, v[0] - dv / 2)
    image = panel.imshow(shade.T, extent=extent, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="equal")
    if field.is_vector and tick_spacing:
        i, j = (slice(step // 2, None, step) for step in (max(1, round(tick_spacing / d)) for d in (du, dv)))
        axes = plane[i, j] / np.maximum(np.linalg.norm(plane[i, j], axis=-1, keepdims=True), 1e-30)
        half = 0.45 * tick_spacing * axes[..., [across, down]].reshape(-1, 2)
        centres = np.stack(np.meshgrid(u[i], v[j], indexing="ij"), axis=-1).reshape(-1, 2)
        ends = np.stack([centres - half, centres + half, np.nan * half], axis=1).reshape(-1, 2)
        panel.plot(*ends.T, color="black", lw=0.9, scalex=False, scaley=False)
    panel.set(xlabel=_LABELS[across], ylabel=_LABELS[down])
    return image


def _draw_semivariogram(panel: Axes, field: rf.Field, model: rf.VonKarman) -> None:
    unit = field.values[..., 0] if field.is_vector else field.values / field.attributes.get("std", 1)
    for axis in field.grid.axes:
        lags = np.unique(np.geomspace(1, max(1, field.grid.shape[axis] // 2), 14).round().astype(int))
        distance = lags * field.grid.spacing[axis]
        panel.loglog(
            distance,
            rf.semivariogram(unit, axis, lags),
            "os^"[axis],
            ms=4,
            color=f"C{axis}",
            label="xyz"[axis],
        )
        smooth = np.geomspace(distance[0] / 1.2, distance[-1] * 1.2, 50)
        panel.loglog(smooth, 1 - model.correlation(np.outer(smooth, np.eye(3)[axis])), color=f"C{axis}", lw=1)
    panel.set(xlabel="lag (km)", ylabel="semivariogram / variance")
    panel.set_title("measured (points) and 1 − ρ (lines)", fontsize=10)
    if field.grid.axes:
        panel.legend(title="along")


def draw_field(path: Path, field: rf.Field, model: rf.VonKarman, title: str) -> None:
    """Every section that the grid has (or its one line), and the semivariogram against theory."""
    grid, field = field.grid, replace(field, values=np.asarray(field.values))
    pairs = [pair for pair in ((0, 2), (1, 2), (0, 1)) if set(pair) <= set(grid.axes)]
    label = "y component of s" if field.is_vector else "u"
    if len(pairs) == 3:
        # The panels' sizes follow the box, so that the sections share one scale where that is legible.
        x, y, z = np.clip(np.array(grid.extent) / max(grid.extent), 0.4, 1)
        figure = new_figure(2.2 + 8.5 * min(1, (x + y) / (z + y)), 1.6 + 8.5 * min(1, (z + y) / (x + y)))
        panels = figure.subplots(2, 2, width_ratios=[x, y], height_ratios=[z, y]).ravel()
    else:
        figure = new_figure(12, 4.5)
        panels = figure.subplots(1, 2, width_ratios=[2, 1])
    for panel, (across, down) in zip(panels, pairs, strict=False):
        image = draw_section(panel, field, across, down, max(grid.extent[a] for a in grid.axes) / 25)
    if pairs:
        figure.colorbar(image, ax=panels[len(pairs) // 2], label=label, shrink=0.8)
    else:
        axis = grid.axes[0] if grid.axes else 0
        panels[0].plot(
            field.coordinates(axis),
            np.ravel(field.values[..., 1] if field.is_vector else field.values),
            lw=0.7,
        )
        panels[0].set(xlabel=_LABELS[axis], ylabel=label)
    _draw_semivariogram(panels[-1], field, model)
    save(figure, path, title)
