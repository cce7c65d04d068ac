"""Figures to draw on, their titles, and saving them."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

SYMBOLS = {"xi": "ξ", "eta": "η", "k": "k (1/km)", "length": "1/k (km)"}
_OFFSCREEN = ContextVar("offscreen", default=False)


@contextmanager
def offscreen() -> Iterator[None]:
    """Within this, figures are kept from pyplot, so no display or global state is involved."""
    token = _OFFSCREEN.set(True)
    try:
        yield
    finally:
        _OFFSCREEN.reset(token)


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, with its size in inches, which `plt.show` and notebooks will show."""
    if _OFFSCREEN.get():
        return Figure(figsize=(width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def new_axes(given: Axes | None, width: float = 6.5, height: float = 4.8) -> Axes:
    """The user's axes, or those of a new figure."""
    return new_figure(width, height).subplots() if given is None else given


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def entitle(figure: Figure, title: str) -> Figure:
    """Give a figure a title that fits its width, with the parameters in Greek."""
    greek = re.sub(r"\b(xi|eta)(?= [=<>])", lambda name: SYMBOLS[name[0]], title)
    lines = (textwrap.fill(line, int(11.5 * figure.get_figwidth())) for line in greek.split("\n"))
    figure.suptitle(literal("\n".join(lines)), fontsize=11)
    return figure


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis 1, 2, 5, 10 if it is short, and in plain numbers."""
    low, high = sorted(axis.get_view_interval())
    rungs = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
    axis.set_major_locator(rungs if high > 5 * low else MaxNLocator(5))  # under that there may be no two rungs
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def save(figure: Any, path: Path, title: str) -> None:
    """Write a PNG of a figure, or of some axes' figure, with this title above its own and in its metadata."""
    figure = figure.get_figure(root=True)
    entitle(figure, "\n".join(filter(None, [title, figure.get_suptitle()])))
    figure.savefig(path, format="png", dpi=130, metadata={"Description": title})
