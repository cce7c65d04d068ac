"""Pictures. Only the `plots` packages import Matplotlib, and they are imported only when something is drawn."""

from randfield.plots.canvas import SYMBOLS, entitle, literal, new_axes, new_figure, offscreen, plain_log_ticks, save
from randfield.plots.field import draw_section

__all__ = [
    "SYMBOLS",
    "draw_section",
    "entitle",
    "literal",
    "new_axes",
    "new_figure",
    "offscreen",
    "plain_log_ticks",
    "save",
]
