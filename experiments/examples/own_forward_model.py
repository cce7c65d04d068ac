"""Invert with a forward model of your own.

The lag of SV behind SH across a layer of unknown thickness, with the posterior of both parameters.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import randfield as rf
import solvers

ROCK, INCIDENCE = em.material("peridotite"), np.array([20.0, 35, 50, 65, 80])


def lags(p: dict) -> jax.Array:
    """Seconds, for rays that cross the layer."""
    tensor = em.voigt(em.RandomMedium(ROCK, rf.VonKarman(xi=p["xi"], k=1 / 200, D=3.2)))
    waves = em.body_waves(tensor, em.direction(INCIDENCE))
    return p["thickness"] / np.cos(np.radians(INCIDENCE)) * (1 / waves.sv - 1 / waves.sh)


observed = lags({"xi": 2.5, "thickness": 200.0}) + 0.05 * np.random.default_rng(0).normal(size=INCIDENCE.size)
delays = solvers.Measurements(lags, observed, sigma=0.05, names=["xi", "thickness"])
# The lags trade xi against thickness, so surface waves' view of the anisotropy is added.
anisotropy = solvers.SeismicData([em.Observation("s_anisotropy", 0.037, 0.003)], ROCK, method="voigt")
fit = solvers.fit(delays, anisotropy, bounds={"thickness": (50, 500)})
print(f"xi = {fit.parameters['xi']:.1f}")  # 2.5

fit.plot()
solvers.sample_posterior(fit, jax.random.key(0), chains=2).plot()
plt.show()
