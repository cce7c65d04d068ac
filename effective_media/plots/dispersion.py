"""Dispersion curves and their kernels."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media.dispersion.curves import DispersionCurves
from effective_media.dispersion.velocities import Dispersion, Kernels
from randfield.plots import new_axes, new_figure, plain_log_ticks


def _against_period(panel: Axes) -> Axes:
    panel.set(xscale="log", xlabel="period (s)", ylabel="velocity (km/s)")
    plain_log_ticks(panel.xaxis)
    panel.legend(fontsize=8)
    return panel


def plot_branches(branches: Mapping[str, Dispersion], panel: Axes | None) -> Axes:
    """`Dispersion.plot`, for any number of branches by name."""
    panel = new_axes(panel, 6.5, 4.5)
    for colour, (name, branch) in enumerate(branches.items()):
        order = np.argsort(np.ravel(branch.periods))
        periods, phase, group = (np.ravel(one)[order] for one in branch[:3])
        panel.plot(periods, phase, f"C{colour}.-", ms=3, label=f"{name} phase".strip())
        panel.plot(periods, group, f"C{colour}.--", ms=3, label=f"{name} group".strip())
    return _against_period(panel)


def plot_kernels(kernels: Kernels, panel: Axes | None) -> Axes:
    """`Kernels.plot`, at up to six periods."""
    panel, depth, periods = new_axes(panel, 4.5, 6), kernels.model.depth, np.ravel(kernels.dispersion.periods)
    name = max(("vsv", "vsh"), key=lambda name: np.nansum(np.abs(np.asarray(kernels.phase[name]))))
    curves, valid = kernels.per_km(name).reshape(periods.size, -1), np.flatnonzero(kernels.dispersion.valid)
    panel.set(xlabel=f"∂ln c / ∂ln {name}, per km, over its peak", ylabel="depth (km)")
    centres = np.convolve(np.pad(depth, 1, "edge"), np.ones(3) / 3, "valid")  # of the depths that each row bears on
    if valid.size:
        shown = valid[np.argsort(periods[valid])][np.unique(np.linspace(0, valid.size - 1, 6).round().astype(int))]
        for row in shown:
            panel.plot(curves[row] / np.abs(curves[row]).max(), centres, label=f"{periods[row]:.3g} s")
        felt = np.abs(curves[shown]) > 0.15 * np.abs(curves[shown]).max(axis=1, keepdims=True)
        panel.set_ylim(min(1.2 * depth[felt.any(axis=0)].max(initial=1), depth[-1]), depth[0])
        panel.legend(fontsize=8, loc="lower right")
    return panel


def plot_dispersion(branches: Mapping[str, Kernels]) -> Figure:
    """The curves of some branches, and beside them the kernels of each."""
    figure = new_figure(6.5 + 3.2 * min(len(branches), 2), 5 if len(branches) < 3 else 3.6 * -(-len(branches) // 2))
    left, right = np.ravel(np.array(figure.subfigures(1, 2, width_ratios=[2, min(len(branches), 2)])))
    plot_branches({name: kernels.dispersion for name, kernels in branches.items()}, left.subplots())
    for place, (name, kernels) in enumerate(branches.items(), 1):
        plot_kernels(kernels, right.add_subplot(-(-len(branches) // 2), min(len(branches), 2), place)).set_title(
            name, fontsize=10
        )
    return figure


def plot_curves(curves: DispersionCurves, panel: Axes | None, fitted: np.ndarray | None = None) -> Axes:
    """`DispersionCurves.plot`, with a model's values as lines."""
    panel = new_axes(panel, 6.5, 4.5)
    for colour, (name, rows) in enumerate(curves.branches().items()):
        panel.errorbar(curves.period[rows], curves.value[rows], curves.sigma[rows], fmt=f"C{colour}o", ms=3, label=name)
        if fitted is not None:
            panel.plot(curves.period[rows], fitted[rows], f"C{colour}", lw=1)
    return _against_period(panel)
