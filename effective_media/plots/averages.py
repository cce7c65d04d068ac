"""Effective tensors against one parameter."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media.averages.ladder import METHODS, Sweep
from randfield.plots import SYMBOLS, new_axes, new_figure, plain_log_ticks

_PANELS = {
    "p_anisotropy": ("P anisotropy (%)", 100),
    "s_anisotropy": ("S anisotropy (%)", 100),
    "radial_eta": ("radial_eta", 1),
    **{name: (f"{name} (GPa)", 1) for name in "ACL"},
}


def _draw(panel: Axes, sweep: Sweep, quantity: str) -> None:
    label, scale = _PANELS.get(quantity, (quantity, 1))
    for method in METHODS:
        curve = np.array([(ladder.summaries[method] or {}).get(quantity, np.nan) for ladder in sweep.ladders])
        if np.isfinite(curve).any():
            panel.plot(
                sweep.values,
                scale * curve,
                "-" if method in ("born", "self_consistent") else "--",
                lw=1.3,
                label=method,
            )
    panel.set(xscale="linear" if sweep.name == "D" else "log", xlabel=SYMBOLS.get(sweep.name, sweep.name), ylabel=label)
    if sweep.name != "D":
        plain_log_ticks(panel.xaxis)
    panel.grid(alpha=0.3)


def plot_sweep(sweep: Sweep, panel: Axes | None, quantity: str | None) -> Figure | Axes:
    """`Sweep.plot`."""
    if panel is not None or quantity:
        panel = new_axes(panel)
        _draw(panel, sweep, quantity or "s_anisotropy")
        panel.legend(fontsize=8)
        return panel
    figure = new_figure(11, 6.5)
    for one, name in zip(figure.subplots(2, 3).flat, _PANELS, strict=True):
        _draw(one, sweep, name)
    figure.axes[0].legend(fontsize=8)
    return figure
