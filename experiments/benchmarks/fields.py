"""Sampling beside gaussianfft and powerbox."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import randfield as rf
from experiments.benchmarks.measuring import Result, Shape, cost, installed, inverse_fft, peak_memory, race


def _model() -> rf.VonKarman:
    return rf.VonKarman(eta=5.0, k=0.1, D=3.5)  # lengths of 10, 10 and 2 cells


def _kept(field: Any) -> str:
    """A field's one-cell semivariogram along z, as a share of the model's."""
    measured = np.mean(np.diff(np.asarray(field, dtype=float), axis=2) ** 2) / 2
    return f"{measured / (1 - float(_model().correlation(np.eye(3)[2]))):.0%}"


def _vector_field(shape: Shape) -> jax.Array:
    return rf.sample(rf.VonKarman(k=1.0, D=3.5), rf.Grid(shape), jax.random.key(0), periodic=True, dtype="float32")


def measure(quick: bool) -> Iterator[Result]:
    """A 128³ scalar field, and the memory of a 512³ vector field."""
    n, model, key = 32 if quick else 128, _model(), jax.random.key(0)
    grid = rf.Grid((n, n, n))
    gaussianfft, powerbox = installed("gaussianfft"), installed("powerbox")

    def with_gaussianfft() -> np.ndarray:
        variogram = gaussianfft.variogram("exponential", 30.0, 30.0, 6.0)  # its range is three lengths
        return gaussianfft.simulate(variogram, n, 1.0, n, 1.0, n, 1.0).reshape(grid.shape, order="F")

    def with_powerbox() -> np.ndarray:
        # powerbox is isotropic, so its box is measured in correlation lengths.
        size = (n / 10, n / 10, n / 2)
        return powerbox.PowerBox(
            shape=grid.shape, size=size, pk=lambda q: 8 * np.pi / (1 + q**2) ** 2, nthreads=1
        ).delta_x()

    def periodic() -> jax.Array:
        return rf.sample_scalar(model, grid, key, periodic=True, dtype="float32")

    def bounded() -> jax.Array:
        return rf.sample_scalar(model, grid, key, dtype="float32")

    for case, ours, name, peer, target in (
        (f"{n}³ non-periodic field", bounded, "gaussianfft", gaussianfft and with_gaussianfft, 6),
        (f"{n}³ periodic field", periodic, "powerbox", powerbox and with_powerbox, 4),
    ):
        result = race(case, ours, name, peer, target)
        theirs = f", peer {_kept(peer())}" if peer else ""
        yield result._replace(accuracy=f"one-cell semivariogram {_kept(ours())}{theirs}")
    result = cost(f"{n}³ periodic field", periodic, f"{n}³ inverse FFTs", inverse_fft(n), 3, rounds=15)
    yield result._replace(cold_seconds=None)
    big = 4 * n
    yield Result(
        f"{big}³ periodic vector field",
        "× its own size in memory",
        peak_memory(_vector_field, (big, big, big)) / (12 * big**3),
        "≤ 3",
    )
