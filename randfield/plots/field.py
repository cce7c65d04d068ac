"""Sections through a field, and its semivariogram."""

import itertools
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from randfield.estimating.variogram import semivariogram
from randfield.fields import Field
from randfield.grid import Grid
from randfield.plots.canvas import new_axes, new_figure, plain_log_ticks
from randfield.triaxial import recorded_model

LABELS = ("x, north (km)", "y, east (km)", "z, down (km)")
PLANES = {"xz": (0, 2), "yz": (1, 2), "xy": (1, 0)}  # the axes across and up or down the page
_THINNEST = 5  # a section longer than this many times its depth is exaggerated
_TICKS = 25  # drawn axes along the longest side


def exaggeration(grid: Grid, across: int, down: int) -> float:
    """A round factor that makes a thin vertical section at least a quarter as deep as it is long."""
    ratio = grid.extent[across] / grid.extent[down]
    if down != 2 or ratio <= _THINNEST:
        return 1
    return next(step * 10**power for power in itertools.count() for step in (2, 5, 10) if 4 * step * 10**power >= ratio)


def _spread(field: Field, component: str) -> float:
    return field.attributes.get(f"covariance_{component}", 1.0) ** 0.5


def draw_section(panel: Axes, field: Field, plane: str, tick_spacing: float | None, stretch: float = 1) -> AxesImage:
    """The middle section: u or the y component in colour, and the unit axes as ticks, at their true angles."""
    across, down = PLANES[plane]
    index = tuple(slice(None) if axis in (across, down) else n // 2 for axis, n in enumerate(field.grid.shape))
    values = np.asarray(field.values[index])
    if field.is_vector and "fabric" in field.profiles:  # the axes mean nothing where the Earth model is isotropic
        values = np.where(np.reshape(field.profiles["fabric"][index[2]] > 0, (-1, 1)), values, np.nan)
    values = values.swapaxes(0, 1) if across > down else values
    shade = values[..., 1] if field.is_vector else values
    centre, spread = (0.0, _spread(field, "yy")) if field.is_vector else (0.0, field.attributes.get("std"))
    if spread is None:
        mean, spread = np.nanmean(field.values), np.nanstd(field.values) or 1
        centre = mean if abs(mean) > 3 * spread else 0
    u, v = field.coordinates(across), field.coordinates(down)
    du, dv = field.grid.spacing[across], field.grid.spacing[down]
    image = panel.imshow(
        shade.T,
        origin="lower",
        extent=(u[0] - du / 2, u[-1] + du / 2, v[0] - dv / 2, v[-1] + dv / 2),
        cmap="PuOr" if field.is_vector else "RdBu",  # slow is red, and a component is no speed
        vmin=centre - 3 * spread,
        vmax=centre + 3 * spread,
        aspect=stretch,
    )
    if field.is_vector and tick_spacing:
        i, j = (
            slice(min(step, n) // 2, None, step)
            for n, step in (
                (u.size, max(1, round(tick_spacing / du))),
                (v.size, max(1, round(tick_spacing / dv / stretch))),
            )
        )
        axes = values[i, j] / np.maximum(np.linalg.norm(values[i, j], axis=-1, keepdims=True), 1e-30)
        half = 0.45 * tick_spacing * axes[..., [across, down]].reshape(-1, 2) / [1, stretch]
        centres = np.stack(np.meshgrid(u[i], v[j], indexing="ij"), axis=-1).reshape(-1, 2)
        ends = np.stack([centres - half, centres + half, np.nan * half], axis=1).reshape(-1, 2)
        panel.plot(*ends.T, color="black", lw=0.9, scalex=False, scaley=False)
    panel.set(xlabel=LABELS[across], ylabel=LABELS[down], facecolor="0.85")
    panel.yaxis.set_inverted(down == 2)
    remarks = [f"map at z = {field.coordinates(2)[index[2]]:g} km"] if down != 2 else []
    remarks += [f"vertical exaggeration ×{stretch:g}"] * (stretch != 1)
    remarks += ["grey: no fabric" if "fabric" in field.profiles else "grey: gaps"] * bool(np.isnan(shade).any())
    panel.set_title("; ".join(remarks), fontsize=9)
    return image


def _draw_semivariogram(panel: Axes, field: Field) -> None:
    record, model = field.attributes, recorded_model(field.attributes)
    values = np.log1p(field.values) if "log_speed" in field.profiles else field.values  # what the model describes
    unit = values[..., 0] / _spread(field, "xx") if field.is_vector else values / record.get("std", 1)
    distances = []
    for axis in field.grid.axes:
        lags = np.unique(np.geomspace(1, max(1, field.grid.shape[axis] // 2), 14).round().astype(int))
        distances.append(lags * field.grid.spacing[axis])
        measured = semivariogram(unit, axis, lags)
        panel.loglog(distances[-1], measured, "os^"[axis], ms=4, color=f"C{axis}", label="xyz"[axis])
    if model and distances:
        smooth = np.array([np.geomspace(distance[0] / 1.2, distance[-1] * 1.2, 50) for distance in distances])
        curves = 1 - np.asarray(model.correlation(smooth[..., None] * np.eye(3)[list(field.grid.axes), None]))
        for axis, distance, curve in zip(field.grid.axes, smooth, curves, strict=True):
            panel.loglog(distance, curve, color=f"C{axis}", lw=1)
    panel.set(xlabel="lag (km)", ylabel="semivariogram" + " / variance" * (field.is_vector or "std" in record))
    panel.set_title("measured (points) and 1 − ρ (lines)" if model else "measured", fontsize=9)
    if distances:
        panel.legend(title="along")
        plain_log_ticks(panel.xaxis)
        plain_log_ticks(panel.yaxis)


def _draw_plane(panel: Axes, field: Field, plane: str | None, stretch: float | None = None) -> AxesImage | None:
    """One section, or the one line of a field that has none."""
    grid = field.grid
    if plane is None:
        axis = grid.axes[0] if grid.axes else 0
        panel.plot(field.coordinates(axis), np.ravel(field.values[..., 1] if field.is_vector else field.values), lw=0.7)
        panel.set(xlabel=LABELS[axis], ylabel=_quantity(field))
        return None
    stretch = stretch or exaggeration(grid, *PLANES[plane])
    return draw_section(panel, field, plane, max(grid.extent[axis] for axis in grid.axes) / _TICKS, stretch)


def _quantity(field: Field) -> str:
    return "y component of s" if field.is_vector else "u (slow is red)" if "std" in field.attributes else "u"


def plot_field(field: Field, panel: Axes | None, plane: str | None) -> Figure | Axes:
    """`Field.plot`."""
    grid, field = field.grid, replace(field, values=np.asarray(field.values))
    planes = [name for name, pair in PLANES.items() if set(pair) <= set(grid.axes)]
    if plane is not None and plane not in planes:
        raise ValueError(f"plane = {plane!r} must be one that this grid has: {', '.join(planes) or 'none'}")
    if panel is not None or plane is not None:
        panel = new_axes(panel, 8, 4.5)
        if image := _draw_plane(panel, field, plane or next(iter(planes), None)):
            panel.figure.colorbar(image, ax=panel, label=_quantity(field), shrink=0.8)
        return panel
    if len(planes) == 3:
        # The map and the section along y share their width, and the panels' heights follow the box.
        stretch = max(exaggeration(grid, across, 2) for across in (0, 1))
        x, y, z = np.clip(
            np.multiply(grid.extent, [1, 1, stretch]) / max(*grid.extent[:2], stretch * grid.extent[2]), 0.4, 1
        )
        low = max(0.6, min(x, 0.8))
        figure = new_figure(2.2 + 8.5 * min(1, (x + y) / (z + low)), 1.6 + 8.5 * min(1, (z + low) / (x + y)))
        first, second, graph, chart = figure.subplots(2, 2, width_ratios=[x, y], height_ratios=[z, low]).ravel()
        _draw_plane(first, field, "xz", stretch)
        _draw_plane(chart, field, "xy")
        image = _draw_plane(second, field, "yz", stretch)
    else:
        figure = new_figure(12, 4.5)
        second, graph = figure.subplots(1, 2, width_ratios=[2, 1])
        image = _draw_plane(second, field, next(iter(planes), None))
    if image:
        figure.colorbar(image, ax=second, label=_quantity(field), shrink=0.8)
    _draw_semivariogram(graph, field)
    return figure
