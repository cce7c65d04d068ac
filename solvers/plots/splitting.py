"""Splitting against its fitted model."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from randfield.plots import plain_log_ticks
from solvers.inversion.result import Fit
from solvers.inversion.splitting import SplittingData

_BINS, _SURVEYS = 14, 200


def _draw_variogram(panel: Axes, fit: Fit, data: SplittingData) -> None:
    """The band holds 95% of the surveys that the fitted model would give at these stations."""
    values, curve = fit.solution.values(), data.curve(fit.solution.space)(fit.solution.x)[0]
    apart = np.concatenate([block.distance[block.distance > 0] for block in data.blocks])
    edges = np.geomspace(np.sort(apart)[min(40, apart.size // 10)], np.quantile(apart, 0.98), _BINS)
    edges, rng = np.append(1e-9, edges[1:]), np.random.default_rng(0)
    pairs, lag, expected, sums = (
        np.zeros(_BINS - 1),
        np.zeros(_BINS - 1),
        np.zeros(_BINS - 1),
        np.zeros((_BINS - 1, 1 + _SURVEYS)),
    )
    for block in data.blocks:
        matrix = block.matrix(curve, values)
        z = np.column_stack([block.z, np.linalg.cholesky(matrix / 2) @ rng.normal(size=(len(matrix), 2 * _SURVEYS))])
        for index, (low, high) in enumerate(itertools.pairwise(edges)):
            member = 1.0 * ((block.distance >= low) & (block.distance < high))
            laplacian = np.diag(member.sum(axis=1)) - member
            sums[index] += np.sum(z * (laplacian @ z), axis=0).reshape(-1, 2).sum(axis=1)
            expected[index] += np.sum(laplacian * matrix)
            pairs[index] += member.sum()
            lag[index] += np.sum(member * block.distance)
    used = pairs > 0
    lag, expected, sums = lag[used] / pairs[used], expected[used] / pairs[used], sums[used] / pairs[used, None]
    panel.fill_between(
        lag, *np.quantile(sums[:, 1:], [0.025, 0.975], axis=1), color="C3", alpha=0.15, lw=0, label="95% of its surveys"
    )
    panel.plot(lag, expected, "C3", label="model, with noise")
    panel.plot(lag, sums[:, 0], "ko", label="measured")
    panel.set(xscale="log", xlabel="distance (km)", ylabel="semivariogram of δt exp(2iφ) (s²)", ylim=(0, None))
    plain_log_ticks(panel.xaxis)
    panel.legend(loc="upper left")


def splitting_panels(fit: Fit, data: SplittingData) -> list[Callable[[Axes], Any]]:
    """The map, and the variogram."""
    return [data.table.plot, partial(_draw_variogram, fit=fit, data=data)]
