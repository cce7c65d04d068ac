"""How often a fit's 95% intervals hold the truth, over synthetic data sets."""

from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from effective_media.formats.observations import RATIOS
from experiments.cli.output import progress
from experiments.figures import SYMBOLS, new_figure, save
from experiments.reproductions import Rows

TRIALS = 200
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


def _scores(label: str, trial: Callable[[int], solvers.Fit]) -> dict[str, np.ndarray]:
    """Each estimate's distance from the truth, in its own standard errors."""
    truth, scores = np.array([*np.log([TRUTH[name] for name in ("xi", "eta", "k")]), TRUTH["D"]]), []
    with progress(label) as advance:
        for index in range(TRIALS):
            solution = trial(index).solution
            scores.append((solution.x - truth) / np.sqrt(np.diag(solution.covariance)))
            advance(index + 1, TRIALS)
    return dict(zip(TRUTH, np.transpose(scores), strict=True))


def coverage(path: Path, seed: int) -> Rows:
    """Non-periodic 32³ fields about three correlation lengths wide, and anisotropy with 1/Q under 2% noise."""
    model, grid = rf.VonKarman(**TRUTH), rf.Grid((32, 32, 32))
    keys, exact = jax.random.split(jax.random.key(seed), TRIALS), solvers.SeismicData(exact_observations(model))
    noise = np.random.default_rng(seed).normal(size=(TRIALS, exact.value.size))
    scores = {
        "fields": _scores("fields", lambda i: solvers.fit_field(rf.sample(model, grid, keys[i]), grid, starts=1)),
        "observations": _scores(
            "observations", lambda i: solvers.fit(exact.with_values(exact.value + exact.sigma * noise[i]), starts=1)
        ),
    }
    figure, rows, z = new_figure(11, 5), [], np.linspace(-4, 4, 100)
    for line, (kind, by_name) in zip(figure.subplots(2, 4, sharex=True, sharey=True), scores.items(), strict=True):
        for panel, (name, score) in zip(line, by_name.items(), strict=True):
            covered = float(np.mean(np.abs(score) < 1.96))
            rows.append(
                {
                    "data": kind,
                    "parameter": name,
                    "truth": TRUTH[name],
                    "covered": covered,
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
    save(figure, path, f"How often 95% intervals hold the truth, over {TRIALS} data sets: seed = {seed}")
    return rows
