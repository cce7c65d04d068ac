"""Sampling beside gaussianfft and powerbox."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

import randfield as rf
from experiments.benchmarks.measuring import Result, Shape, cost, installed, inverse_fft, peak_memory, race


def _model() -> rf.VonKarman:
    return rf.VonKarman(eta=5.0, k=0.1, D=3.5)  # lengths of 10, 10 and 2 cells


def _kept(draw: Callable[[int], Any], count: int) -> str:
    """The one-cell semivariogram along z over several seeds, as a share of its closed form for D = 3.5."""
    shares = [
        np.mean(np.diff(np.asarray(draw(seed), float), axis=2) ** 2) / 2 / -np.expm1(-0.5) for seed in range(count)
    ]
    return f"{np.mean(shares):.1%} ± {np.std(shares, ddof=1) / np.sqrt(count):.1%}"


def _vector_field(shape: Shape) -> jax.Array:
    return rf.sample(rf.VonKarman(k=1.0, D=3.5), rf.Grid(shape), jax.random.key(0), periodic=True, dtype="float32")


def measure(quick: bool) -> Iterator[Result]:
    """A 128³ scalar field, and the memory of a 512³ vector field."""
    n, model, keys = 32 if quick else 128, _model(), list(jax.random.split(jax.random.key(0), 8))
    grid = rf.Grid((n, n, n))
    gaussianfft, powerbox = installed("gaussianfft"), installed("powerbox.jax")

    def with_gaussianfft(seed: int = 0) -> np.ndarray:
        variogram = gaussianfft.variogram("exponential", 30.0, 30.0, 6.0)  # its range is three lengths
        return gaussianfft.simulate(variogram, n, 1.0, n, 1.0, n, 1.0).reshape(grid.shape, order="F")

    # powerbox is isotropic, so its box is measured in correlation lengths.
    with jax.enable_x64(False):
        size = (n / 10, n / 10, n / 2)
        box = powerbox and powerbox.PowerBox(
            shape=grid.shape, size=size, pk=lambda q: 8 * np.pi / (1 + q**2) ** 2, usejit=True
        )

    @jax.enable_x64(False)
    def with_powerbox(seed: int = 0) -> jax.Array:
        return box.delta_x(keys[seed])

    def periodic(seed: int = 0) -> jax.Array:
        return rf.sample_scalar(model, grid, keys[seed], periodic=True, dtype="float32")

    def bounded(seed: int = 0) -> jax.Array:
        return rf.sample_scalar(model, grid, keys[seed], dtype="float32")

    for case, ours, name, peer, target in (
        (f"{n}³ non-periodic field", bounded, "gaussianfft", gaussianfft and with_gaussianfft, 11),
        (f"{n}³ periodic field", periodic, "powerbox on JAX", powerbox and with_powerbox, 2.5),
    ):
        result = race(case, ours, name, peer, target)
        theirs = f", peer {_kept(peer, len(keys))}" if peer else ""
        yield result._replace(accuracy=f"one-cell semivariogram {_kept(ours, len(keys))}{theirs}")
    result = cost(f"{n}³ periodic field", periodic, f"{n}³ inverse FFTs", inverse_fft(n), 3, rounds=15)
    yield result._replace(cold_seconds=None)
    big = 4 * n
    yield Result(
        f"{big}³ periodic vector field",
        "× its own size in memory",
        peak_memory(_vector_field, (big, big, big)) / (12 * big**3),
        "≤ 3",
    )
