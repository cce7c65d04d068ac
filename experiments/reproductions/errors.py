"""Each average's error against full-field ensembles."""

import itertools
import warnings
from pathlib import Path

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from effective_media import average
from effective_media.internal import LOVE, METHODS
from experiments.reproductions import Progress, Rows
from randfield.plots import new_figure, save

XI, ETA = (0.3, 1.0, 3.0, 10.0), (0.1, 1.0, 5.0, 20.0, 100.0)


def _errors_at(xi: float, eta: float, seed: int, size: int, count: int) -> Rows:
    medium = em.RandomMedium(em.material("olivine"), rf.VonKarman(xi=xi, eta=eta, k=1.0, D=3.2))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the box is too small")  # as it is meant to be in a quick run
        result = solvers.homogenize_ensemble(medium, (size,) * 3, jax.random.key(seed), count)
    exact, noise = result.mean, result.error
    point = {"xi": xi, "eta": eta, "D": 3.2, "material": "olivine", "seed": seed}

    def row(method: str, values: dict[str, float], error: dict[str, float]) -> dict:
        sizes = {
            "worst_error": max(abs(error[name]) / exact[name] for name in LOVE),
            "s_anisotropy_error": abs(error["s_anisotropy"]),
        }
        return point | {"method": method} | {name: values[name] for name in LOVE} | sizes

    rows = [row("full_field", exact, noise)]
    for method in METHODS:
        values = average(medium, method).summary()
        rows.append(row(method, values, {name: values[name] - exact[name] for name in exact}))
    return rows


def errors(path: Path, seed: int, *, quick: bool, progress: Progress) -> Rows:
    """Errors over ξ and η. The full-field rows hold the ensembles' standard errors."""
    rows: Rows = []
    points = list(itertools.product(ETA, XI))
    size, count = (15, 2) if quick else (63, 6)
    for done, (eta, xi) in enumerate(points, 1):
        rows += _errors_at(xi, eta, seed, size, count)
        progress(done, len(points))
    figure = new_figure(13, 7)
    panels = figure.subplots(2, len(XI), sharex=True, sharey="row")
    labels = {
        "worst_error": "largest error in A, C, F, L, N (%)",
        "s_anisotropy_error": "error in S anisotropy (points)",
    }
    for line, (quantity, label) in zip(panels, labels.items(), strict=True):
        for panel, xi in zip(line, XI, strict=True):
            curves = {
                m: 100 * np.array([r[quantity] for r in rows if (r["xi"], r["method"]) == (xi, m)])
                for m in (*METHODS, "full_field")
            }
            panel.fill_between(ETA, 1e-4, 2 * curves.pop("full_field"), color="0.85", label="two standard errors")
            for method, curve in curves.items():
                panel.loglog(ETA, curve, "o-" if method in ("born", "self_consistent") else "--", ms=4, label=method)
            panel.set(ylim=(1e-3, 10), title=f"ξ = {xi:g}" if quantity == "worst_error" else "")
        line[0].set_ylabel(label)
    for panel in panels[1]:
        panel.set_xlabel("η")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside right center")
    save(
        figure,
        path,
        f"Errors against {count} full-field solutions on {size}³ cells: olivine, D = 3.2, seed = {seed}",
    )
    return rows
