"""Scattering against frequency and incidence."""

from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media.averages.medium import RandomMedium
from effective_media.elasticity.notation import direction
from effective_media.finite_frequency.incidence import WAVES
from effective_media.finite_frequency.plane_waves import scattering
from effective_media.finite_frequency.results import Scattering
from randfield.plots import new_axes, new_figure

_STYLES = ("-", "--", ":", "-.")
_LABELS = {"inverse_q": "1/Q", "mean_free_path": "mean free path (km)", "velocity": "phase speed (km/s)"}
_CURVE = 60  # frequencies
_FAINT = "faint: the theory fails"


def _draw(panel: Axes, x: Any, y: Any, valid: Any, **look: Any) -> None:
    style: Any = {"marker": "o" if np.size(x) < 8 else None} | look
    (line,) = panel.plot(x, np.where(valid, y, np.nan), **style)
    if not np.all(valid):
        panel.plot(x, y, **style | {"alpha": 0.25, "label": None, "color": line.get_color()})


def plot_scattering(result: Scattering, panel: Axes | None, quantity: str, label: str | None) -> Axes:
    """`Scattering.plot`."""
    if quantity not in _LABELS:
        raise ValueError(f"quantity = {quantity!r} must be one of {', '.join(_LABELS)}")
    panel = new_axes(panel)
    arrays = [
        np.atleast_1d(array) for array in (result.frequency, result.incidence, getattr(result, quantity), result.valid)
    ]
    varying = [axis for axis in range(arrays[0].ndim) if np.ptp(arrays[0], axis=axis).any()]
    frequency, incidence, values, valid = (np.moveaxis(a, varying[0] if varying else -1, -1) for a in arrays)
    for index in np.ndindex(values.shape[:-1]):
        name = [label or ""] * bool(label) + [f"{incidence[index][0]:.3g}°"] * bool(index and varying)
        _draw(
            panel,
            (frequency if varying else incidence)[index],
            values[index],
            valid[index],
            label=", ".join(name) or None,
        )  # type: ignore[arg-type]
    panel.set(xlabel="frequency (Hz)" if varying else "incidence (° from vertical)", ylabel=_LABELS[quantity])
    panel.set(xscale="log" if varying else "linear", yscale="linear" if quantity == "velocity" else "log")
    if not valid.all():
        panel.set_title(_FAINT, fontsize=9)
    if panel.get_legend_handles_labels()[1]:
        panel.legend()
    return panel


def plot_overview(medium: RandomMedium, frequency: Any, incidence: Any, options: dict[str, Any]) -> Figure:
    """`RandomMedium.plot_scattering`."""
    low, high = np.min(frequency), np.max(frequency)
    band = np.geomspace(low, high, _CURVE) if high > low else np.geomspace(low / 10, high * 10, _CURVE)
    figure, angles, valid = new_figure(11, 7.5), np.linspace(0, 90, 13), True
    loss, free_path, dispersion, angular = figure.subplots(2, 2).ravel()

    def compute(frequencies: np.ndarray, angle: float, wave: Any, **other: Any) -> Scattering:
        ray = np.asarray(direction(angle))
        return jax.tree.map(np.asarray, scattering(medium, frequencies, ray, wave, **options | other))

    for colour, wave in enumerate(WAVES):
        for style, angle in enumerate(np.ravel(incidence).tolist()):
            result = compute(band, angle, wave)
            look = {"color": f"C{colour}", "ls": _STYLES[style % len(_STYLES)], "label": f"{wave}, {angle:g}°"}
            change = 100 * (result.velocity / result.velocity[0] - 1)
            for panel, values in ((loss, result.inverse_q), (free_path, result.mean_free_path), (dispersion, change)):
                _draw(panel, band, values, result.valid, **look)
            if options.get("method", "born") != "born":
                loss.plot(
                    band, compute(band, angle, wave, method="born").inverse_q, **look | {"lw": 0.5, "label": None}
                )
                loss.set_title("thick: self-consistent; thin: Born", fontsize=9)
            valid &= bool(result.valid.all())
        # The same number of frequencies needs no second program.
        rays = [compute(np.full(_CURVE, np.sqrt(low * high)), angle, wave) for angle in angles.tolist()]
        _draw(angular, angles, [ray.inverse_q[0] for ray in rays], [ray.valid[0] for ray in rays], label=wave)
    loss.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="1/Q")
    free_path.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="mean free path (km)")
    dispersion.set(xscale="log", xlabel="frequency (Hz)", ylabel="change in phase speed (%)")
    angular.set(yscale="log", xlabel="incidence (° from vertical)", ylabel=f"1/Q at {np.sqrt(low * high):.3g} Hz")
    loss.legend(title=None if valid else _FAINT, fontsize=8, title_fontsize=8, ncols=3)
    angular.legend()
    return figure
