"""Dispersion against its fitted model, and that model against depth."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from effective_media.plots import plot_curves
from randfield.plots import plain_log_ticks
from solvers.inversion.dispersion import DispersionData
from solvers.inversion.result import Fit


def dispersion_panels(fit: Fit, data: DispersionData) -> list[Callable[[Axes], Any]]:
    """The curves, their residuals, ξ and the shear speeds."""
    values, curves, layering = fit.solution.values(), data.curves, data.layering
    model, predicted, _ = data.fitted(values)
    edges, depths = [values.get("moho", layering.moho), *layering.edges[1:]], (layering.edges[-1] + 100, model.depth[0])

    def residuals(panel: Axes) -> None:
        panel.axhspan(-2, 2, color="0.9")
        for rows in curves.branches().values():
            panel.plot(curves.period[rows], ((curves.value - predicted) / curves.sigma)[rows], "o-", ms=3, lw=0.6)
        panel.set(xscale="log", xlabel="period (s)", ylabel="measured less fitted, in standard errors")
        plain_log_ticks(panel.xaxis)

    def fabric(panel: Axes) -> None:
        for name, span in zip(data.model.layers, itertools.pairwise(edges), strict=True):
            low, high = fit.intervals.get(name, (values[name],) * 2)
            panel.fill_betweenx(span, low or 1e-3, high or 1e3, color="C3", alpha=0.2, lw=0)
            if name in fit.parameters | fit.fixed:
                panel.plot([np.clip(values[name], 0.105, 28)] * 2, span, "C3")
        panel.axvline(1, color="0.5", ls=":")
        panel.set(xscale="log", xlim=(0.1, 30), ylim=depths, xlabel="ξ, with its 95% interval", ylabel="depth (km)")
        plain_log_ticks(panel.xaxis)

    def speeds(panel: Axes) -> None:
        for earth, colour, label in ((layering.reference, "0.6", "reference"), (model, "C3", "fit")):
            shown = earth.select(earth.solid & (earth.depth < depths[0] + 50))
            panel.plot(shown.vsv, shown.depth, color=colour, label=f"{label}, vsv")
            panel.plot(shown.vsh, shown.depth, "--", color=colour, label=f"{label}, vsh")
        panel.set(ylim=depths, xlabel="km/s", ylabel="depth (km)")
        panel.legend(fontsize=8, loc="lower left")

    return [partial(plot_curves, curves, fitted=predicted), fabric, residuals, speeds]
