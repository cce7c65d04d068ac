"""Effective tensors against one parameter."""

from pathlib import Path
from typing import Any

from experiments.figures import SYMBOLS, new_figure, save

_PANELS = {
    "p_anisotropy": ("P anisotropy (%)", 100),
    "s_anisotropy": ("S anisotropy (%)", 100),
    "radial_eta": ("radial_eta", 1),
    "A": ("A (GPa)", 1),
    "C": ("C (GPa)", 1),
    "L": ("L (GPa)", 1),
}


def draw_sweep(path: Path, name: str, rows: list[dict[str, Any]], title: str) -> None:
    """One curve for each method."""
    figure = new_figure(11, 6.5)
    panels = figure.subplots(2, 3, sharex=True)
    for panel, (quantity, (label, scale)) in zip(panels.flat, _PANELS.items(), strict=True):
        for method in dict.fromkeys(row["method"] for row in rows):
            x, y = zip(*((row[name], scale * row[quantity]) for row in rows if row["method"] == method), strict=True)
            panel.plot(x, y, "-" if method in ("born", "self_consistent") else "--", lw=1.3, label=method)
        panel.set(xscale="linear" if name == "D" else "log", ylabel=label)
        panel.grid(alpha=0.3)
    for panel in panels[1]:
        panel.set_xlabel(SYMBOLS.get(name, name))
    panels[0, 0].legend(fontsize=8)
    save(figure, path, title)
