"""Pole figures of crystal axes."""

import numpy as np
from matplotlib.axes import Axes

from randfield.internal import principal
from randfield.plots import new_axes

_MOST_POINTS = 3000


def _projected(axes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """East and north on Schmidt's net of radius one."""
    north, east, down = (axes * np.where(axes[:, 2:] < 0, -1, 1)).T
    return east / np.sqrt(1 + down), north / np.sqrt(1 + down)


def plot_poles(axes: np.ndarray, covariance: np.ndarray | None, panel: Axes | None) -> Axes:
    """Unit axes as points, over the density of a Gaussian vector's direction if its covariance is given."""
    panel = new_axes(panel, 6.8, 5.6)
    turn = np.linspace(0, 2 * np.pi, 241)
    if covariance is not None:
        radius = np.linspace(0, 1, 121)[:, None]
        east, north, stretch = radius * np.sin(turn), radius * np.cos(turn), np.sqrt(2 - radius**2)
        unit = np.stack([north * stretch, east * stretch, 1 - radius**2 + 0 * turn], axis=-1)
        density = np.sum(unit @ np.linalg.inv(covariance) * unit, axis=-1) ** -1.5 / np.sqrt(np.linalg.det(covariance))
        levels = [0, *2.0 ** np.arange(-2, max(1, np.ceil(np.log2(density.max()))) + 1)]
        shades = np.searchsorted(levels, density) - 0.5
        filled = panel.contourf(
            east, north, np.interp(density, levels, range(len(levels))), range(int(shades.max()) + 2), cmap="YlOrBr"
        )
        bar = panel.figure.colorbar(filled, ax=panel, shrink=0.8, label="fitted density, in multiples of uniform")
        bar.set_ticks(range(int(shades.max()) + 2), labels=[f"{level:g}" for level in levels[: int(shades.max()) + 2]])
        for point, marker, name in zip(principal(covariance).axes, "s^o", ("long", "middle", "short"), strict=True):
            panel.plot(
                *_projected(point[None]), marker, ms=9, mfc="white", mec="C0", mew=2, label=f"{name} axis", zorder=3
            )
        panel.legend(loc="lower left", fontsize=8, bbox_to_anchor=(-0.06, -0.04), frameon=False)
    shown = axes[:: -(-len(axes) // _MOST_POINTS)]
    panel.plot(*_projected(shown), "k.", ms=4 if len(shown) < 600 else 1.5)
    panel.plot(np.sin(turn), np.cos(turn), "k", lw=1)
    panel.text(0, 1.03, "x (north)", ha="center", va="bottom")
    panel.text(1.03, 0, "y (east)", va="center", rotation=-90)
    count = f"{len(shown)} of {len(axes)}" if len(shown) < len(axes) else len(axes)
    panel.set(aspect=1, xlim=(-1.12, 1.12), ylim=(-1.12, 1.12))
    panel.set_title(f"{count} axes; lower hemisphere, equal area", fontsize=9)
    panel.set_axis_off()
    return panel
