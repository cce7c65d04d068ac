"""Figures. Each is drawn on its own canvas, so no display or global Matplotlib state is involved."""

import re
from pathlib import Path

from matplotlib.figure import Figure

SYMBOLS = {"xi": "ξ", "eta": "η", "k": "k (1/km)", "length": "1/k (km)"}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, with its size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path, title: str) -> None:
    """Write a PNG that shows its title and holds it as metadata."""
    figure.suptitle(literal(re.sub(r"\b(xi|eta)(?= =)", lambda name: SYMBOLS[name[0]], title)), fontsize=11)
    figure.savefig(path, format="png", dpi=130, metadata={"Description": title})
