"""Data against the fitted model."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

import effective_media as em
from effective_media.internal import LOSSES, RATIOS
from experiments.figures import SYMBOLS, new_figure, save
from solvers import FieldData, Fit
from solvers.internal import Profile


def _title(source: str, fit: Fit) -> str:
    return f"{source}\n{textwrap.fill(', '.join(fit.statements()), 90)}"


def _predict(fit: Fit) -> np.ndarray:
    return fit.solution.data[0].compared(fit.solution)[1]  # type: ignore[attr-defined]


def draw_observations(path: Path, fit: Fit, observations: Sequence[em.Observation], source: str) -> None:
    """Every observation's misfit, and the losses against frequency."""
    predicted = _predict(fit)
    rays = list(dict.fromkeys((row.quantity, row.incidence) for row in observations if row.quantity in LOSSES))
    ratios = [(row, value) for row, value in zip(observations, predicted, strict=True) if row.quantity in RATIOS]
    figure = new_figure(max(6.5, 2.2 * len(ratios) + 6 * bool(rays)), 4.6)
    panels = figure.subplots(
        1, len(ratios) + bool(rays), width_ratios=[1] * len(ratios) + [3.5] * bool(rays), squeeze=False
    )[0]
    for panel, (row, value) in zip(panels, ratios, strict=False):
        panel.errorbar(0, row.value, row.sigma, fmt="ko", capsize=4, label="data")
        panel.axhline(value, color="C3", label="model")
        panel.set(xticks=[], xlabel=row.quantity)
        panel.margins(y=0.4)
    for colour, ray in enumerate(rays):
        rows = [
            (row.frequency, row.value, row.sigma, value)
            for row, value in zip(observations, predicted, strict=True)
            if (row.quantity, row.incidence) == ray
        ]
        frequency, value, sigma, model = np.array(sorted(rows)).T
        panels[-1].errorbar(
            frequency, value, sigma, fmt="o", ms=4, color=f"C{colour}", label=f"{ray[0][10:].upper()}, {ray[1]:g}°"
        )
        panels[-1].plot(frequency, model, "_-", color=f"C{colour}", lw=1)
        panels[-1].set(
            xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel="1/Q: data (points) and model (lines)"
        )
    for panel in {panels[0], panels[-1]}:
        panel.legend(fontsize=8)
    save(figure, path, _title(source, fit))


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
        if not others and not data.used.all():
            panel.loglog(
                wavenumber[1:][~data.used[1:]],
                data.power[series][1:][~data.used[1:]],
                "x",
                color="0.6",
                label="not fitted",
            )
    panel.set(xlabel="wavenumber (rad/km)", ylabel="periodogram: data (points) and model (lines)")
    low, high = panel.get_xlim()
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.tick_params(which="minor", labelbottom=False)
    panel.set_title(label, fontsize=10)
    panel.legend()


def draw_spectra(path: Path, fit: Fit, log: em.WellLog | None, source: str) -> None:
    """The periodogram against its fitted mean, beside the log if there is one."""
    data: Any = fit.solution.data[0]
    expected = np.exp(jax.jit(FieldData.log_expected)(data, fit.solution.values()))
    labels = ["horizontal components", "vertical component"] if len(expected) == 2 else ["ln(speed)" if log else "u"]
    figure = new_figure(11 if log or len(expected) == 2 else 7, 5.2)
    panels = figure.subplots(1, len(labels) + bool(log), squeeze=False)[0]
    if log:
        panels[0].plot(log.velocity, log.depth, lw=0.4)
        panels[0].set(xlabel="speed (km/s)", ylabel="depth (km)", ylim=log.depth[[-1, 0]])
    for series, label in enumerate(labels):
        _draw_spectrum(panels[series + bool(log)], data, series, expected[series], label)
    save(figure, path, _title(source, fit))


def draw_profile(path: Path, profile: Profile, source: str) -> None:
    """The three ratios and ξ against depth."""
    model, rows = profile.model, profile.rows()
    bottom = min(model.depth[-1], 1.3 * model.depth[model.anisotropic].max() if profile.mean else 400)
    shown = np.flatnonzero(model.solid)
    ratios, depth = model.ratios()[shown], model.depth[shown]
    predicted = np.array([_predict(fit) if (fit := profile.fits[i]) else [np.nan] * 3 for i in shown])
    figure = new_figure(12, 5.5)
    panels = figure.subplots(1, 4, sharey=True)
    for panel, name, curve in zip(panels, RATIOS, predicted.T, strict=False):
        value, sigma = ratios[:, RATIOS.index(name)], profile.errors[name]
        panel.fill_betweenx(depth, value - sigma, value + sigma, color="0.88", label="assumed error")
        panel.plot(value, depth, "k", label="Earth model")
        panel.plot(curve, depth, "C3", label="fit")
        panel.set_xlabel(name)
    xi, low, high = (np.array([rows[i][name] for i in shown], dtype=float) for name in ("xi", "xi_low", "xi_high"))
    panels[3].fill_betweenx(depth, np.fmin(low, xi), np.fmax(high, xi), color="C3", alpha=0.2, lw=0)
    panels[3].plot(xi, depth, "C3")
    panels[3].axvline(1, color="0.5", ls=":")
    panels[3].set_xlabel("ξ, with its 95% interval")
    panels[0].set(ylabel="depth (km)", ylim=(bottom, model.depth[0]))
    panels[0].legend(fontsize=8, loc="lower right")
    save(
        figure,
        path,
        f"{_title(source, profile.mean)} on average{', POOR FIT in depth' * bool(profile.misfits())}"
        if profile.mean
        else f"{source}\nisotropic at every depth",
    )


def draw_corner(path: Path, samples: dict[str, np.ndarray], title: str) -> None:
    """Each parameter's histogram, and each pair's samples."""
    figure = new_figure(max(5, 2.2 * len(samples) + 1), 2.2 * len(samples) + 1)
    panels = figure.subplots(len(samples), len(samples), sharex="col", squeeze=False)
    logarithmic = {name: draws.min() > 0 and draws.max() > 10 * draws.min() for name, draws in samples.items()}
    shown = [np.log10(draws.ravel()) if logarithmic[name] else draws.ravel() for name, draws in samples.items()]
    labels = [("log₁₀ " if logarithmic[name] else "") + SYMBOLS.get(name, name) for name in samples]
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
    save(figure, path, title)
