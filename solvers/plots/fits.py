"""Data against the fitted model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from effective_media import WellLog
from effective_media.internal import RATIOS, WAVES
from randfield.plots import SYMBOLS, entitle, literal, new_figure, plain_log_ticks
from solvers.inversion.data import Data, linearise
from solvers.inversion.dispersion import DispersionData
from solvers.inversion.fields import FieldData
from solvers.inversion.profiles import Profile
from solvers.inversion.result import Fit
from solvers.inversion.seismic import SeismicData
from solvers.inversion.splitting import SplittingData
from solvers.plots.dispersion import dispersion_panels
from solvers.plots.splitting import splitting_panels

Drawer = Callable[[Axes], Any]
_RATIO_LABELS = {"p_anisotropy": "P anisotropy (%)", "s_anisotropy": "S anisotropy (%)", "radial_eta": "radial_eta"}


def plot_fit(fit: Fit, panel: Axes | None) -> Figure | Axes:
    """`Fit.plot`: the panels of each data set."""
    with jax.enable_x64(True):
        drawers = [drawer for data in fit.solution.data for drawer in _PANELS.get(type(data), _residuals)(fit, data)]
        if panel is not None:
            if len(drawers) > 1:
                raise ValueError(f"this fit's picture has {len(drawers)} panels: leave out `ax`")
            drawers[0](panel)
            return panel
        columns = len(drawers) if len(drawers) < 4 else -(-len(drawers) // 2)
        rows = -(-len(drawers) // columns)
        figure = new_figure(max(6.5, min(5.2 * columns, 13)), 0.6 + 4.3 * rows)
        for place, drawer in enumerate(drawers, 1):
            drawer(figure.add_subplot(rows, columns, place))
    return entitle(figure, ", ".join(phrase for phrase in fit.statements() if not phrase.startswith(("vs_", "crust_"))))


def _residuals(fit: Fit, data: Data) -> list[Drawer]:
    """For a forward model of the user's own, of which nothing else is known."""

    def draw(panel: Axes) -> None:
        residuals, _ = data.linearised(fit.solution.space)(fit.solution.x)
        panel.axhspan(-2, 2, color="0.9")
        panel.plot(-residuals, "ko")
        panel.locator_params(axis="x", integer=True)
        panel.set(xlabel="measurement", ylabel="measured less fitted, in standard errors")

    return [draw]


def _draw_ratio(panel: Axes, fit: Fit, data: SeismicData, place: int) -> None:
    """The model's curve against ξ, which the observations cut."""
    name, best, (low, high) = RATIOS[place], fit.solution.values(), fit.intervals.get("xi", (None, None))
    scale, xi = (
        1 if name == "radial_eta" else 100,
        np.geomspace(min(0.5, best["xi"] / 3), max(20, best["xi"] * 1.5), 40),
    )
    rows = np.flatnonzero(data.place == place)
    predict = data.predictor()
    curve = [predict(best | {"xi": value})[rows[0]] for value in (*xi, best["xi"])]
    for row in rows:
        value, sigma = scale * data.value[row], scale * data.sigma[row]
        panel.axhspan(value - sigma, value + sigma, color="0.85", label="observed ± error" if row == rows[0] else None)
        panel.axhline(value, color="k", lw=0.8)
    if (low, high) != (None, None):
        panel.axvspan(low or xi[0], high or xi[-1], color="C3", alpha=0.12, lw=0, label="95% interval of ξ")
    panel.plot(xi, scale * np.array(curve[:-1]), "C3", label=f"model ({data.method})")
    panel.plot(best["xi"], scale * curve[-1], "C3o")
    panel.set(xscale="log", xlabel="ξ", ylabel=_RATIO_LABELS[name], xlim=xi[[0, -1]])
    plain_log_ticks(panel.xaxis)
    panel.legend(fontsize=8)


def _draw_losses(panel: Axes, fit: Fit, data: SeismicData) -> None:
    assert data.tables
    value, sigma = (column[data.place >= len(RATIOS)] for column in (data.value, data.sigma))
    band = np.geomspace(data.frequency.min() / 1.5, data.frequency.max() * 1.5, 40)
    for ray, (wave, curve) in enumerate(
        zip(data.tables.waves.tolist(), data.loss_curves(fit.solution.values(), band), strict=True)
    ):
        own = data.ray == ray
        label = f"{WAVES[wave]}, {data.incidence[own][0]:g}°"
        panel.errorbar(data.frequency[own], value[own], sigma[own], fmt="o", ms=4, color=f"C{ray}", label=label)
        panel.plot(band, curve, color=f"C{ray}", lw=1)
    panel.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="1/Q: data (points) and model (lines)")
    panel.legend(fontsize=8)


def _observations(fit: Fit, data: SeismicData) -> list[Drawer]:
    ratios = [
        partial(_draw_ratio, fit=fit, data=data, place=place) for place in np.unique(data.place) if place < len(RATIOS)
    ]
    return [*ratios, *[partial(_draw_losses, fit=fit, data=data)] * bool(data.tables)]


def _draw_spectrum(panel: Axes, data: FieldData, series: int, expected: np.ndarray, label: str) -> None:
    """The power along each axis, averaged over the other wavenumbers."""
    grid, weight = data.estimator.grid, data.weight[series]
    for position, (axis, cycles) in enumerate(zip(grid.axes, data.estimator.cycles(), strict=True)):
        others = tuple(other for other in range(weight.ndim) if other != position)
        shown = (weight.sum(axis=others) > 0) & (cycles > 0)
        measured, model = (
            (weight * power).sum(axis=others)[shown] / weight.sum(axis=others)[shown]
            for power in (data.power[series], expected)
        )
        wavenumber = 2 * np.pi * cycles / grid.extent[axis]
        panel.loglog(wavenumber[shown], measured, "os^"[axis], ms=4, color=f"C{axis}", label=f"along {'xyz'[axis]}")
        panel.loglog(wavenumber[shown], model, color=f"C{axis}", lw=1)
        if not others and not data.used[1:].all():
            panel.loglog(
                wavenumber[1:][~data.used[1:]],
                data.power[series][1:][~data.used[1:]],
                "x",
                color="0.6",
                label="not fitted",
            )
    panel.set(xlabel="wavenumber (rad/km)", ylabel="periodogram: data (points) and model (lines)")
    plain_log_ticks(panel.xaxis)
    panel.set_title(label, fontsize=10)
    panel.legend()


def _spectra(fit: Fit, data: FieldData) -> list[Drawer]:
    """The periodogram against its fitted mean, beside the log if there is one."""
    expected = np.exp(linearise(FieldData.log_expected, data, fit.solution.space)(fit.solution.x)[0])
    labels = (
        ["horizontal components", "vertical component"] if len(expected) == 2 else ["ln(speed)" if data.log else "u"]
    )
    drawers: list[Any] = [
        partial(_draw_spectrum, data=data, series=series, expected=expected[series], label=label)
        for series, label in enumerate(labels)
    ]
    return [WellLog(*data.log, "").plot, *drawers] if data.log else drawers


_PANELS: dict[type, Callable[[Fit, Any], list[Drawer]]] = {
    SeismicData: _observations,
    FieldData: _spectra,
    DispersionData: dispersion_panels,
    SplittingData: splitting_panels,
}


def plot_profile(profile: Profile) -> Figure:
    """`Profile.plot`."""
    model, rows = profile.model, profile.rows()
    bottom = min(model.depth[-1], 1.3 * model.depth[model.anisotropic].max() if profile.mean else 400)
    fitted, figure = np.full((len(rows), 3), np.nan), new_figure(12 if profile.mean else 9, 5.5)
    panels = figure.subplots(1, 3 + bool(profile.mean), sharey=True)
    if profile.mean:
        fitted[model.anisotropic] = profile.ratios()[1]
    for panel, name, seen, curve in zip(panels, RATIOS, model.ratios().T, fitted.T, strict=False):
        scale, sigma = 1 if name == "radial_eta" else 100, profile.errors[name]
        panel.fill_betweenx(
            model.depth, scale * (seen - sigma), scale * (seen + sigma), color="0.88", label="assumed error"
        )
        panel.plot(scale * seen, model.depth, "k", label="Earth model")
        if profile.mean:
            panel.plot(scale * curve, model.depth, "C3", label="fit")
        panel.set_xlabel(_RATIO_LABELS[name])
    panels[0].set(ylabel="depth (km)", ylim=(bottom, model.depth[0]))
    panels[0].legend(fontsize=8, loc="lower right")
    if not profile.mean:
        return entitle(figure, "isotropic at every depth")
    xi, low, high = (np.array([row[name] for row in rows], dtype=float) for name in ("xi", "xi_low", "xi_high"))
    panels[3].plot(xi, model.depth, "C3")
    panels[3].axvline(1, color="0.5", ls=":")
    panels[3].fill_betweenx(
        model.depth,
        np.where(np.isnan(low), xi / 9, low),
        np.where(np.isnan(high), xi * 9, high),
        color="C3",
        alpha=0.2,
        lw=0,
    )
    span = np.array([xi, low, high, 0 * xi + 1])
    panels[3].set(
        xscale="log",
        xlabel="ξ, with its 95% interval",
        xlim=(np.nanmin(span) / 1.2, np.nanmax(span) * 1.2) if np.isfinite(span).any() else None,
    )
    plain_log_ticks(panels[3].xaxis)
    return entitle(
        figure, f"on average, {', '.join(profile.mean.statements())}" + "; POOR FIT in depth" * bool(profile.misfits())
    )


def plot_posterior(samples: dict[str, np.ndarray], given: Axes | None) -> Figure | Axes:
    """`Posterior.plot`."""
    if given is not None and len(samples) > 1:
        raise ValueError(f"this posterior's picture has {len(samples)} rows of panels: leave out `ax`")
    if given is None:
        figure = new_figure(max(5, 2.2 * len(samples) + 1), 2.2 * len(samples) + 1)
        panels = figure.subplots(len(samples), len(samples), sharex="col", squeeze=False)
    else:
        panels = np.array([[given]])
    logarithmic = {name: draws.min() > 0 and draws.max() > 10 * draws.min() for name, draws in samples.items()}
    shown = [np.log10(draws.ravel()) if logarithmic[name] else draws.ravel() for name, draws in samples.items()]
    labels = [("log₁₀ " if logarithmic[name] else "") + literal(SYMBOLS.get(name, name)) for name in samples]
    for (row, column), panel in np.ndenumerate(panels):
        if column > row:
            panel.set_visible(False)
        elif column == row:
            panel.hist(shown[row], bins=30)
            panel.set_yticks([])
        else:
            panel.plot(shown[column], shown[row], ".", ms=2, alpha=0.4)
        panel.set(
            xlabel=labels[column] if row == len(samples) - 1 else "", ylabel=labels[row] if row > column == 0 else ""
        )
        panel.locator_params(nbins=4, axis="x")
    return figure if given is None else given
