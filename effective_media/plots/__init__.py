"""Pictures of tensors, waves and Earth models."""

from effective_media.plots.dispersion import plot_curves, plot_dispersion
from effective_media.plots.orientations import plot_poles
from effective_media.plots.waves import draw_pole_figure, hemisphere, orbit

__all__ = ["draw_pole_figure", "hemisphere", "orbit", "plot_curves", "plot_dispersion", "plot_poles"]
