"""The kriged mean and its uncertainty."""

import numpy as np
from matplotlib.figure import Figure

from randfield.drawing.conditioning.kriging import Kriging
from randfield.plots.canvas import new_figure
from randfield.plots.field import LABELS, PLANES


def plot_kriging(kriging: Kriging) -> Figure:
    """`Kriging.plot`. For axes it shows the y component."""
    grid, figure = kriging.grid, new_figure(12, 4.5)
    mean, variance, values = (
        a[..., 1] if kriging.is_vector else a for a in (kriging.mean, kriging.variance, kriging.values)
    )
    shown = next((pair for pair in PLANES.values() if set(pair) <= set(grid.axes)), grid.axes[:1] or (0,))
    cells = kriging.points / grid.spacing
    centre = np.clip(np.round(np.median(cells, axis=0)), 0, np.array(grid.shape) - 1).astype(int)
    index = tuple(slice(None) if axis in shown else centre[axis] for axis in range(3))
    near = kriging.points[np.all(np.delete(np.abs(cells - centre), shown, axis=1) <= 1, axis=1)]
    if len(shown) == 1:
        panel, x, spread = figure.subplots(), grid.coordinates(shown[0]), 2 * np.sqrt(variance[index])
        panel.fill_between(x, mean[index] - spread, mean[index] + spread, alpha=0.3, label="two standard deviations")
        panel.plot(x, mean[index], label="kriged mean")
        panel.plot(kriging.points[:, shown[0]], values, "k.", label="data")
        panel.set_xlabel(LABELS[shown[0]])
        panel.legend()
        return figure
    reach = np.abs(mean[index]).max() or 1
    looks = {
        "kriged mean": (mean, "RdBu", -reach, reach),
        "standard deviation": (np.sqrt(variance), "viridis", 0, None),
    }
    for panel, (name, (array, colours, low, high)) in zip(figure.subplots(1, 2), looks.items(), strict=True):
        section = array[index].T if shown[0] < shown[1] else array[index]
        image = panel.pcolormesh(*map(grid.coordinates, shown), section, cmap=colours, vmin=low, vmax=high)
        panel.plot(*near[:, shown].T, "o", ms=3, mfc="white", mec="black", mew=0.5, scalex=False, scaley=False)
        panel.set(xlabel=LABELS[shown[0]], ylabel=LABELS[shown[1]])
        panel.set_title(f"{len(near)} of the {len(cells)} points lie within a cell of this section", fontsize=9)
        panel.yaxis.set_inverted(shown[1] == 2)
        figure.colorbar(image, ax=panel, label=name + " of s's y component" * kriging.is_vector)
    return figure
