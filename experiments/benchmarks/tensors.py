"""Many Born tensors at once."""

from collections.abc import Iterator

import jax
import numpy as np

import effective_media as em
import randfield as rf
from experiments.benchmarks.measuring import Result, cost, inverse_fft


def measure() -> Iterator[Result]:
    """A 100×100 sweep of ξ and η in float64."""
    rock = em.material("olivine")
    xi, eta = (values.ravel() for values in np.meshgrid(np.geomspace(0.1, 30, 100), np.geomspace(0.1, 100, 100)))

    @jax.jit
    @jax.vmap
    def sweep(xi: jax.Array, eta: jax.Array) -> em.Hexagonal:
        return em.born(em.RandomMedium(rock, rf.VonKarman(xi=xi, eta=eta, k=1.0, D=3.5)))

    result = cost("10,000 Born tensors", lambda: sweep(xi, eta), "256³ inverse FFTs", inverse_fft(256), 5)
    yield result._replace(accuracy="iterated to 1e-12")
