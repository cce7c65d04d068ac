"""Pole figures of body waves, and the orbits of surface waves."""

from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from effective_media.elasticity.notation import direction
from effective_media.elasticity.tensors import Elastic
from effective_media.waves.body import BodyWaves, Prestressed, Splitting, body_waves, splitting
from effective_media.waves.surface import RayleighWave, rayleigh_wave
from randfield.plots import new_axes, new_figure

_PROJECTION = "lower hemisphere, equal area"
_WAVES = {"P": (0, "P"), "fast": (1, "fast S"), "slow": (2, "slow S")}


def project(rays: np.ndarray) -> np.ndarray:
    """Equal-area east and north coordinates of the lower hemisphere, into which upward directions are turned."""
    rays = rays / np.linalg.norm(rays, axis=-1, keepdims=True) * np.where(rays[..., 2:] < -1e-6, -1, 1)
    return np.moveaxis(rays[..., [1, 0]] / np.sqrt(1 + rays[..., 2:]), -1, 0)


def draw_pole_figure(
    panel: Axes, rays: np.ndarray, values: Any, label: str, remark: str = "", colours: str = "RdYlBu"
) -> None:
    """Values on a mesh of directions, or at scattered ones, with north up. Low values are red."""
    values, (x, y) = np.asarray(values), project(rays)
    spread = max(np.ptp(values), 1e-6)
    low, high = values.min() - 1e-3 * spread, values.min() + 1.001 * spread
    if values.ndim == 2 and min(values.shape) > 1 and (rays[..., 2] > -1e-6).all():
        image: Any = panel.contourf(x, y, values, np.linspace(low, high, 25), cmap=colours)
    else:
        image = panel.scatter(x, y, c=values, cmap=colours, vmin=low, vmax=high, edgecolors="0.3", linewidths=0.3)
    bar = panel.figure.colorbar(image, ax=panel, label=label, shrink=0.75, ticks=MaxNLocator(6))
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    turn = np.linspace(0, 2 * np.pi, 200)
    panel.plot(np.sin(turn), np.cos(turn), "k", lw=0.6)
    panel.text(0, 1.03, "north (x)", ha="center")
    panel.text(1.03, 0, "east (y)", va="center", rotation=-90)
    panel.text(0, -1.04, "\n".join(filter(None, [remark, _PROJECTION])), ha="center", va="top", fontsize=9)
    panel.set(aspect="equal", xlim=(-1.05, 1.15), ylim=(-1.25, 1.12))
    panel.set_axis_off()


def _directions(incidence: Any, azimuth: Any) -> np.ndarray:
    return np.asarray(direction(incidence, azimuth))


def hemisphere() -> np.ndarray:
    """A mesh of downward directions, 2° apart in incidence and 3° in azimuth."""
    return _directions(*np.meshgrid(np.linspace(0, 90, 46), np.linspace(0, 360, 121)))


def orbit(displacement: Any) -> np.ndarray:
    """The radial, transverse and downward motion over one period."""
    return np.real(np.outer(displacement, np.exp(-1j * np.linspace(0, 2 * np.pi, 100))))


def plot_speeds(waves: BodyWaves, panel: Axes | None, wave: str) -> Axes:
    """`BodyWaves.plot`."""
    if wave not in _WAVES:
        raise ValueError(f"wave = {wave!r} must be one of {', '.join(_WAVES)}")
    (index, name), panel = _WAVES[wave], new_axes(panel, 5.5, 4.8)
    speed = np.asarray(waves.speeds)[..., index]
    remark = f"anisotropy {2 * np.ptp(speed) / (speed.max() + speed.min()):.1%}"
    draw_pole_figure(panel, np.asarray(waves.directions), speed, f"{name} speed (km/s)", remark)
    return panel


def plot_splitting(split: Splitting, panel: Axes | None) -> Axes:
    """`Splitting.plot`."""
    panel, (fast, _, _, delay), rays = (
        new_axes(panel, 5.5, 4.8),
        jax.tree.map(np.asarray, split),
        np.asarray(split.directions),
    )
    # Bars at about every 14°, whatever the mesh.
    cells = np.round(project(rays).reshape(2, -1).T / 0.17)
    nearest = np.argsort(np.linalg.norm(project(rays).reshape(2, -1).T / 0.17 - cells, axis=1))
    chosen = nearest[np.unique(cells[nearest], axis=0, return_index=True)[1]]
    chosen = chosen[delay.ravel()[chosen] > 1e-9 * np.max(split.length)]
    length = f" in {float(split.length):g} km" if np.ndim(split.length) == 0 else ""
    remark = f"anisotropy up to {np.max(split.anisotropy):.1%}" + "; bars: fast direction" * bool(chosen.size)
    draw_pole_figure(panel, rays, delay, f"delay{length} (s)", remark, "viridis")
    along, across = (
        part.reshape(-1, 3)[chosen] for part in (rays / np.linalg.norm(rays, axis=-1, keepdims=True), fast)
    )
    inside = along[:, 2] ** 2 > 0.01  # a bar across the rim would be torn in two
    x, y = np.stack([project(along[inside] + side * across[inside]) for side in (-0.06, 0.06)], axis=1)
    panel.plot(x, y, color="white", lw=1)
    return panel


def plot_rayleigh_speed(wave: RayleighWave, panel: Axes | None) -> Axes:
    """`RayleighWave.plot`."""
    panel, azimuth, speed = new_axes(panel), np.ravel(wave.azimuth), np.ravel(wave.speed)
    panel.plot(azimuth, speed, "-" if speed.size > 12 else "o")
    gaps = "; gaps have no subsonic wave" * bool(np.isnan(speed).any())
    panel.set(xlabel=f"azimuth (°){gaps}", ylabel="Rayleigh speed (km/s)")
    panel.ticklabel_format(useOffset=False)
    if np.isfinite(speed).any() and np.nanmax(speed) - np.nanmin(speed) < 1e-6:
        panel.set_ylim(*np.nanmin(speed) * np.array([0.99, 1.01]))
    return panel


def _draw_orbits(panel: Axes, wave: RayleighWave) -> None:
    displacement, azimuths = np.asarray(wave.displacement), np.asarray(wave.azimuth)
    for colour, index in enumerate(np.flatnonzero(np.isin(azimuths, (0, 30, 60, 90)) & np.isfinite(wave.speed))):
        radial, transverse, down = orbit(displacement[index])
        panel.plot(radial, down, color=f"C{colour}", label=f"{azimuths[index]:g}°")
        panel.plot(transverse + 1.6, down, color=f"C{colour}")
    panel.set(aspect="equal", xlim=(-1, 2.6), ylim=(1.1, -1.5), ylabel="down")
    panel.set_xticks([0, 1.6], ["orbit seen from the side", "from behind"])
    if panel.lines:
        panel.legend(ncols=4, fontsize=8, loc="upper center", columnspacing=0.8)


def plot_medium(medium: Elastic | Prestressed, panel: Axes | None, length: float) -> Figure | Axes:
    """`.plot` of a tensor or a stressed medium."""
    rays = hemisphere()
    if panel is not None:
        return plot_speeds(body_waves(medium, rays), panel, "P")
    rows = 1 + isinstance(medium, Elastic)
    waves, figure = body_waves(medium, rays), new_figure(11, 4.6 * rows)
    panels = figure.subplots(rows, 2, squeeze=False, height_ratios=[5, 4][:rows])
    plot_speeds(waves, panels[0, 0], "P")
    plot_splitting(splitting(medium, rays, length), panels[0, 1])
    if isinstance(medium, Elastic):
        surface = rayleigh_wave(medium, np.arange(0, 181, 2.5), throw=False)
        plot_rayleigh_speed(surface, panels[1, 0])
        _draw_orbits(panels[1, 1], surface)
    return figure
