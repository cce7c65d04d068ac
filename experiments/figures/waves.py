"""Pole figures of body waves, and the orbits of surface waves."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import effective_media as em
from effective_media.internal import Elastic
from experiments.figures import new_figure, save


def _project(rays: np.ndarray) -> np.ndarray:
    """Equal-area east and north coordinates of the lower hemisphere."""
    return np.moveaxis(rays[..., [1, 0]] / np.sqrt(1 + rays[..., 2:]), -1, 0)


def draw_pole_figure(panel: Axes, rays: np.ndarray, values: Any, label: str) -> None:
    """Values on a mesh of directions, with north up."""
    values = np.asarray(values)
    spread = max(np.ptp(values), 1e-6)
    image = panel.contourf(
        *_project(rays), values, np.linspace(values.min() - 1e-3 * spread, values.min() + 1.001 * spread, 25)
    )
    panel.figure.colorbar(image, ax=panel, label=label, shrink=0.75, ticks=MaxNLocator(6))
    panel.text(0, 1.03, "x (north)", ha="center")
    panel.text(1.03, 0, "y", va="center")
    panel.set(aspect="equal", xlim=(-1.05, 1.12), ylim=(-1.05, 1.12))
    panel.set_axis_off()


def hemisphere() -> np.ndarray:
    """A mesh of downward directions."""
    return np.asarray(em.direction(*np.meshgrid(np.linspace(0, 90, 46), np.linspace(0, 360, 121))))


def orbit(displacement: Any) -> np.ndarray:
    """The radial, transverse and downward motion over one period."""
    return np.real(np.outer(displacement, np.exp(-1j * np.linspace(0, 2 * np.pi, 100))))


def _draw_fast_directions(panel: Axes, medium: Elastic | em.Prestressed) -> None:
    rings = [
        (incidence, azimuth)
        for incidence in range(0, 90, 14)
        for azimuth in np.linspace(0, 360, 1 + incidence // 3, endpoint=False)
    ]
    rays = np.asarray(em.direction(*np.transpose(rings)))
    split = em.splitting(medium, rays, 1.0)
    rays, fast = (np.asarray(part)[np.asarray(split.delay) > 1e-10] for part in (rays, split.fast))
    ends = [rays + side * fast for side in (-0.06, 0.06)]
    x, y = np.stack([_project(end / np.linalg.norm(end, axis=-1, keepdims=True)) for end in ends], axis=1)
    panel.plot(x, y, color="white", lw=1)


def _draw_rayleigh(panels: np.ndarray, tensor: Elastic) -> None:
    azimuths = np.arange(0, 181, 2.5)
    wave = em.rayleigh_wave(tensor, azimuths, throw=False)
    panels[0].plot(azimuths, wave.speed)
    panels[0].set(xlabel="azimuth (°); gaps have no subsonic wave", ylabel="Rayleigh speed (km/s)", xlim=(0, 180))
    panels[0].ticklabel_format(useOffset=False)
    if np.isfinite(wave.speed).any() and np.nanmax(wave.speed) - np.nanmin(wave.speed) < 1e-6:
        panels[0].set_ylim(np.nanmin(wave.speed) * np.array([0.99, 1.01]))
    for colour, index in enumerate((0, 12, 24, 36)):
        radial, transverse, down = orbit(wave.displacement[index])
        panels[1].plot(radial, down, color=f"C{colour}", label=f"{azimuths[index]:g}°")
        panels[1].plot(transverse + 1.6, down, color=f"C{colour}")
    panels[1].set(aspect="equal", xlim=(-1, 2.6), ylim=(1.1, -1.5), ylabel="down")
    panels[1].set_xticks([0, 1.6], ["orbit seen from the side", "from behind"])
    panels[1].legend(ncols=4, fontsize=8, loc="upper center", columnspacing=0.8)


def draw_waves(path: Path, medium: Elastic | em.Prestressed, length: float, title: str) -> None:
    """P speed and splitting over the lower hemisphere, and Rayleigh waves unless the surface is stressed."""
    rows, rays = 1 + isinstance(medium, Elastic), hemisphere()
    figure = new_figure(11, 4.4 * rows)
    panels = figure.subplots(rows, 2, squeeze=False)
    draw_pole_figure(panels[0, 0], rays, em.body_waves(medium, rays).speeds[..., 0], "P speed (km/s)")
    draw_pole_figure(
        panels[0, 1], rays, em.splitting(medium, rays, length).delay, f"delay in {length:g} km (s), and fast direction"
    )
    _draw_fast_directions(panels[0, 1], medium)
    if isinstance(medium, Elastic):
        _draw_rayleigh(panels[1], medium)
    save(figure, path, title)
