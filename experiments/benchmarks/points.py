"""Fields at scattered points beside GSTools, and conditional draws beside unconditional ones."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import randfield as rf
from experiments.benchmarks.measuring import Result, Shape, cost, installed, peak_memory, race


def _scattered(shape: Shape) -> Any:
    points = np.random.default_rng(0).uniform(-6371, 6371, (int(np.prod(shape)), 3))
    return rf.sample_at(rf.VonKarman(length=10.0, D=3.2), points, jax.random.key(0))


def measure(quick: bool) -> Iterator[Result]:
    """Scalars. GSTools computes in float64, so we race it at both precisions; its modes are drawn before the timing."""
    rng, key, gstools = np.random.default_rng(0), jax.random.key(0), installed("gstools")
    points = rng.uniform(0, 1000, (1000 if quick else 100_000, 3))
    field = gstools and gstools.SRF(gstools.Matern(dim=3, len_scale=10 * 0.8**0.5, nu=0.8), mode_no=1000, seed=0)
    for double in (False, True):
        with jax.enable_x64(double):
            ours = partial(rf.sample_scalar_at, rf.VonKarman(length=10.0, D=3.2), points, key)
            case = f"{len(points):,} points, float{64 if double else 32}"
            result = race(case, ours, "GSTools", gstools and partial(field, points.T), 30, rounds=2, burst=2)
        yield result
    shape = (10, 10, 10) if quick else (1000, 100, 100)
    yield Result(f"axes at {np.prod(shape):,} points, with them", "GB", peak_memory(_scattered, shape) / 1e9, "≤ 2")

    n, count = (12, 20) if quick else (128, 2000)
    model, grid, points = (
        rf.VonKarman(length=10.0, eta=2.0, D=3.3),
        rf.Grid((n, n, n)),
        rng.uniform(0, n - 1, (count, 3)),
    )
    values = np.asarray(rf.sample_scalar_at(model, points, key))
    given = partial(rf.sample_conditional, model, grid, key, points, values, dtype="float32")
    free = partial(rf.sample_scalar, model, grid, key, dtype="float32")
    yield cost(f"{n}³ given {count:,} values", given, "unconditional draws", free, 5)
