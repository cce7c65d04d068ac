"""Many Born tensors at once."""

from collections.abc import Iterator

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.internal import born_update
from experiments.benchmarks.measuring import Result, cost, inverse_fft


def measure(quick: bool) -> Iterator[Result]:
    """A 100×100 sweep of ξ and η in float64."""
    rock = em.material("olivine")
    n = 10 if quick else 100
    xi, eta = (values.ravel() for values in np.meshgrid(np.geomspace(0.1, 30, n), np.geomspace(0.1, 100, n)))

    def medium(xi: jax.Array, eta: jax.Array) -> em.RandomMedium:
        return em.RandomMedium(rock, rf.VonKarman(xi=xi, eta=eta, k=1.0, D=3.5))

    sweep = jax.jit(jax.vmap(lambda xi, eta: em.born(medium(xi, eta))))
    result = cost(f"{n * n:,} Born tensors", lambda: sweep(xi, eta), "256³ inverse FFTs", inverse_fft(256), 5)
    constants = sweep(xi, eta).constants
    again = jax.jit(jax.vmap(lambda xi, eta, found: born_update(medium(xi, eta))(found)))(xi, eta, constants)
    yield result._replace(accuracy=f"eq. 27 holds to {np.abs(again / constants - 1).max():.0e}")
