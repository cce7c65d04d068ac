"""Things that vary with depth: Earth models, logs, and what long waves feel in a volume."""

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media.earth.model import EarthModel
from effective_media.earth.stations import SplittingTable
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


def plot_stations(table: SplittingTable, panel: Axes | None) -> Axes:
    """`SplittingTable.plot`."""
    panel, ordered = new_axes(panel, 7, 5.5), np.sort(table.longitude)
    # The map's edge goes in the widest gap, so that an array may cross the date line.
    west = ordered[(np.argmax(np.diff(ordered, append=ordered[0] + 360)) + 1) % len(ordered)]
    x, y = west + (table.longitude - west) % 360, table.latitude
    shrink = max(np.cos(np.radians(y.mean())), 0.2)
    span, longest = max(np.ptp(x) * shrink, np.ptp(y), 1e-3), float(f"{max(np.median(table.delay), 1e-3):.1g}")
    size = span / np.clip(np.sqrt(len(table)), 12, 40) / longest
    angle = np.radians(table.fast)
    bars = panel.quiver(
        x, y, table.delay * np.sin(angle), table.delay * np.cos(angle), table.fast,
        cmap="twilight_shifted", clim=(0, 180), pivot="middle", scale_units="y", scale=1 / size, width=0.004,
        headwidth=1, headlength=0, headaxislength=0, edgecolor="0.3", linewidth=0.2,
    )  # fmt: skip
    panel.quiverkey(bars, 0.08, 1.03, longest, f"{longest:g} s", labelpos="E", color="k")
    panel.figure.colorbar(bars, ax=panel, label="fast azimuth (°)", shrink=0.7, ticks=range(0, 181, 45))
    panel.xaxis.set_major_formatter(lambda value, _: f"{(value + 180) % 360 - 180:g}")
    panel.set(aspect=1 / shrink, xlabel="longitude (°)", ylabel="latitude (°)")
    return panel
