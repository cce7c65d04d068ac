"""How often a fit's 95% intervals hold the truth, over synthetic data sets."""

from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import RATIOS
from experiments.reproductions import Progress, Rows
from randfield.plots import SYMBOLS, new_figure, plain_log_ticks, save

TRUTH = {"xi": 3.0, "eta": 3.0, "k": 0.1, "D": 3.3}


def exact_observations(model: rf.VonKarman, noise: float = 0.02) -> list[em.Observation]:
    """The three ratios, and 1/Q of three waves at six frequencies, with a relative error bar."""
    medium, frequency = em.RandomMedium(em.material(), model), np.geomspace(0.03, 3, 6)
    ratios = em.born(medium).summary()
    observations = [em.Observation(name, ratios[name], noise * abs(ratios[name])) for name in RATIOS]
    for wave, incidence in (("P", 0.0), ("SH", 90.0), ("SV", 45.0)):
        losses = em.scattering(medium, frequency, em.direction(incidence), wave).inverse_q.tolist()  # type: ignore[arg-type]
        observations += [
            em.Observation(f"inverse_q_{wave.lower()}", q, noise * q, f, incidence)
            for f, q in zip(frequency, losses, strict=True)
        ]
    return observations


def holds(fit: solvers.Fit, name: str, truth: float) -> bool:
    """Whether a fit's interval holds a value."""
    low, high = fit.intervals[name]
    return (low is None or low <= truth) and (high is None or truth <= high)


def plot_intervals(fits: list[solvers.Fit], truth: dict[str, float]) -> tuple[Figure, dict[str, float]]:
    """Each fit's interval of each parameter as a line, and the share of them that hold the truth."""
    figure, shares = new_figure(11, 5), {}
    for panel, (name, value) in zip(figure.subplots(1, len(truth), sharey=True), truth.items(), strict=True):
        held = [holds(fit, name, value) for fit in fits]
        low, high = (3, 4) if name == "D" else (value / 8, value * 10)
        ends = np.array([[fit.intervals[name][0] or low, fit.intervals[name][1] or high] for fit in fits])
        panel.hlines(range(len(fits)), *ends.T, colors=np.where(held, "0.5", "C3").tolist(), lw=1)
        panel.axvline(value, color="k")
        shares[name] = float(np.mean(held))
        panel.set(xlim=(low, high), xlabel=SYMBOLS.get(name, name), title=f"{shares[name]:.0%}")
        if name != "D":
            panel.set_xscale("log")
            plain_log_ticks(panel.xaxis)
    figure.axes[0].set_ylabel("data set")
    return figure, shares


def _score(fit: solvers.Fit, name: str) -> float:
    """An estimate's distance from the truth, in its own standard errors."""
    solution = fit.solution
    errors = (solution.x - solution.space.with_values(solution.x, TRUTH)) / np.sqrt(np.diag(solution.covariance))
    return errors[solution.space.names.index(name)]


def coverage(path: Path, seed: int, *, quick: bool, progress: Progress) -> Rows:
    """Non-periodic 32³ fields about three correlation lengths wide, and anisotropy with 1/Q under 2% noise."""
    model, grid, trials = rf.VonKarman(**TRUTH), rf.Grid((32, 32, 32)), 4 if quick else 200
    keys, exact = jax.random.split(jax.random.key(seed), trials), solvers.SeismicData(exact_observations(model))
    noise = np.random.default_rng(seed).normal(size=(trials, exact.value.size))
    fits: dict[str, list[solvers.Fit]] = {"fields": [], "observations": []}
    for i in range(trials):
        fits["fields"].append(solvers.fit_field(rf.sample(model, grid, keys[i]), grid, starts=1))
        fits["observations"].append(solvers.fit(exact.with_values(exact.value + exact.sigma * noise[i]), starts=1))
        progress(i + 1, trials)
    figure, rows, z = new_figure(11, 5), [], np.linspace(-4, 4, 100)
    for line, (kind, found) in zip(figure.subplots(2, 4, sharex=True, sharey=True), fits.items(), strict=True):
        for panel, name in zip(line, TRUTH, strict=True):
            score = np.array([_score(fit, name) for fit in found])
            covered = float(np.mean([holds(fit, name, TRUTH[name]) for fit in found]))
            rows.append(
                {
                    "data": kind,
                    "parameter": name,
                    "truth": TRUTH[name],
                    "covered": covered,
                    "called_poor": np.mean([fit.poor_fit for fit in found]),
                    "bias": score.mean(),
                    "spread": score.std(),
                    "seed": seed,
                }
            )
            panel.hist(score, bins=np.linspace(-4, 4, 21), density=True)
            panel.plot(z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), "k", lw=1)
            panel.set_title(f"{SYMBOLS.get(name, name)}: {covered:.1%}", fontsize=10)
        line[0].set_ylabel(kind)
    figure.supxlabel("(estimate − truth) / standard error")
    save(figure, path, f"How often 95% intervals hold the truth, over {trials} data sets: seed = {seed}")
    return rows
