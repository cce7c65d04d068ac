"""Things that vary with depth: Earth models, logs, and what long waves feel in a volume."""

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media.earth.model import EarthModel
from effective_media.earth.volume import LongWaves
from effective_media.formats.well_logs import WellLog
from randfield.plots import new_axes, new_figure


def plot_model(model: EarthModel, panel: Axes | None) -> Axes:
    """`EarthModel.plot`."""
    panel, anisotropic = new_axes(panel, 5.5, 6), model.anisotropic.any()
    for colour, wave in enumerate("ps"):
        panel.plot(getattr(model, f"v{wave}v"), model.depth, f"C{colour}", label=f"v{wave}" + "v" * bool(anisotropic))
        if anisotropic:
            panel.plot(getattr(model, f"v{wave}h"), model.depth, f"C{colour}--", label=f"v{wave}h")
    if dense := np.isfinite(model.density).all():
        panel.plot(model.density, model.depth, "0.4", label="density")
    panel.set(xlabel="km/s" + " or g/cm³" * bool(dense), ylabel="depth (km)", ylim=model.depth[[-1, 0]])
    panel.legend()
    return panel


def plot_log(log: WellLog, panel: Axes | None) -> Axes:
    """`WellLog.plot`."""
    panel = new_axes(panel, 4, 6)
    panel.plot(log.velocity, log.depth, lw=0.4)
    panel.set(xlabel="speed (km/s)", ylabel="depth (km)", ylim=log.depth[[-1, 0]])
    return panel


def plot_long_waves(waves: LongWaves) -> Figure:
    """`LongWaves.plot`."""
    figure = new_figure(12, 5.5)
    panels = figure.subplots(1, 5, sharey=True)
    labels = {
        "vpv": "vpv (km/s)",
        "vsv": "vsv (km/s)",
        "p_anisotropy": "P anisotropy (%)",
        "s_anisotropy": "S anisotropy (%)",
    }
    tensors = {
        "Earth model": (waves.target, "k", 3),
        "expected": (waves.expected, "C1", 1.2),
        "this realisation": (waves.realisation, "C0", 0.8),
    }
    for panel, (name, label) in zip(panels, labels.items(), strict=False):
        for kind, (tensor, colour, width) in tensors.items():
            if tensor is not None:
                values = getattr(jax.tree.map(np.asarray, tensor), name) * (100 if "%" in label else 1)
                panel.plot(values, waves.depth, colour, lw=width, label=kind)
        panel.set_xlabel(label)
    panels[4].plot(100 * waves.uniform_share, waves.depth, "C1")
    panels[4].set(xlabel="uniform share (%)", xlim=(0, None))
    panels[0].set_ylabel("depth (km)")
    panels[0].invert_yaxis()
    panels[0].legend(fontsize=8, loc="lower left")
    return figure
