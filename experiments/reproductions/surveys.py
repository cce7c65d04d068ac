"""How often a fit of splitting holds the truth, on surveys over real realisations."""

from pathlib import Path

import jax
import numpy as np

import effective_media as em
import randfield as rf
import solvers
from effective_media.internal import Progress
from experiments.reproductions import Rows
from experiments.reproductions.coverage import plot_intervals
from randfield.plots import save

TRUTH = {"xi": 3.0, "eta": 3.0, "k": 1 / 100, "D": 3.3}
_GRID = rf.Grid((100, 100, 50), (10.0, 10.0, 4.0))
_STATIONS, _NOISE = 350, 0.15  # with much fewer, D's bounds end most intervals, which then hardly ever miss


def survey(seed: int, stations: int = 150) -> em.SplittingTable:
    """Stations at random above one field, 1,000 km square and 200 km thick, each with complex Gaussian noise."""
    s = rf.sample(rf.VonKarman(**TRUTH), _GRID, jax.random.key(seed), dtype="float32")
    z, rng = np.asarray(em.splitting_map(em.material(), s, _GRID.spacing)), np.random.default_rng(seed)
    i, j = np.unravel_index(rng.choice(z.size, stations, replace=False), z.shape)
    seen = z[i, j] + _NOISE / np.sqrt(2) * (rng.normal(size=stations) + 1j * rng.normal(size=stations))
    # About the equator a flat map is true to a part in a thousand.
    latitude, longitude = np.degrees(_GRID.spacing[0] * (np.array([i, j]) - len(z) / 2) / 6371)
    return em.SplittingTable.from_measurements(latitude, longitude, np.degrees(np.angle(seen)) / 2, np.abs(seen))


def surveys(path: Path, seed: int, *, quick: bool, progress: Progress) -> Rows:
    """Each survey's intervals, with ξ known."""
    count, fits = 3 if quick else 100, []
    for index in range(count):
        fits.append(
            solvers.fit(
                solvers.SplittingData(survey(1000 * seed % 2**31 + index, _STATIONS)),
                fixed={"xi": TRUTH["xi"]},
                starts=2,
            )
        )
        progress(index + 1, count)
    figure, shares = plot_intervals(fits, {name: TRUTH[name] for name in ("k", "D", "eta")})
    save(
        figure,
        path,
        f"95% intervals from {count} surveys of {_STATIONS} stations; red ones miss the truth: seed = {seed}",
    )
    return [{"parameter": name, "truth": TRUTH[name], "covered": share, "seed": seed} for name, share in shares.items()]
