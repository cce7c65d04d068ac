"""How often a fit of dispersion holds a known ξ(z)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import effective_media as em
import solvers
from experiments.reproductions import Progress, Rows
from experiments.reproductions.coverage import plot_intervals
from randfield.plots import save

TRUTH = {"xi_1": 2.5, "xi_2": 1.8, "xi_3": 1.0}
_ERROR = 0.002


def noisy_curves(seed: int) -> em.DispersionCurves:
    """Love and Rayleigh phase velocities from 20 to 250 s, above speeds and a Moho that are drawn from the priors."""
    rng = np.random.default_rng(seed)
    design = em.DispersionCurves([["love"], ["rayleigh"]], np.geomspace(20, 250, 14), 4.0)
    data = solvers.DispersionData(design)
    drawn = {name: np.clip(rng.normal(*one.prior), *one.bounds) for name, one in data.ranges().items() if one.prior}
    exact = data.fitted(drawn | TRUTH | {"eta": 1.0})[1]
    return replace(design, value=exact * (1 + _ERROR * rng.normal(size=exact.size)), sigma=_ERROR * exact)


def layers(path: Path, seed: int, *, quick: bool, progress: Progress) -> Rows:
    """Each data set's intervals."""
    count, fits = 2 if quick else 40, []
    for index in range(count):
        fits.append(solvers.fit_dispersion(solvers.DispersionData(noisy_curves(1000 * seed + index)), starts=1).fit)
        progress(index + 1, count)
    figure, shares = plot_intervals(fits, TRUTH)
    save(figure, path, f"95% intervals from {count} sets of curves; red ones miss the truth: seed = {seed}")
    return [{"parameter": name, "truth": TRUTH[name], "covered": share, "seed": seed} for name, share in shares.items()]
