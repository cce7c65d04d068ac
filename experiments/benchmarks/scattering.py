"""Scattering with its Jacobian."""

from collections.abc import Iterator

import jax
import numpy as np

import effective_media as em
import randfield as rf
from effective_media.internal import WAVES, contour_loss
from experiments.benchmarks.measuring import Result, cost, inverse_fft


def measure(quick: bool) -> Iterator[Result]:
    """Loss and dispersion at 50 frequencies for three waves, and their derivatives in all four parameters."""
    rock, frequency = em.material("olivine"), np.geomspace(0.01, 10, 5 if quick else 50)

    def predict(model: rf.VonKarman) -> tuple[list, list]:
        results = [em.scattering(em.RandomMedium(rock, model), frequency, em.direction(60.0), wave) for wave in WAVES]
        return results, results

    jacobian, model = jax.jit(jax.jacfwd(predict, has_aux=True)), rf.VonKarman(xi=3.0, eta=5.0, k=0.1, D=3.2)
    result = cost("scattering with Jacobian", lambda: jacobian(model), "256³ inverse FFTs", inverse_fft(256), 5)
    medium, direction = em.RandomMedium(rock, model), em.direction(60.0)
    gap = max(
        np.abs(waves.inverse_q / contour_loss(medium, frequency, direction, index) - 1).max()
        for index, waves in enumerate(jacobian(model)[1])
    )
    yield result._replace(accuracy=f"1/Q within {gap:.0e} of a contour integral")
