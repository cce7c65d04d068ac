"""ξ against depth from Love and Rayleigh waves.

PREM's curves, with noise, are fitted for ξ in three layers, together with the isotropic speeds and the crust.
"""

import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import solvers

prem, periods = em.prem(whole=True), np.geomspace(20, 250, 14)
love, rayleigh = (em.dispersion_kernels(prem, periods, wave) for wave in ("love", "rayleigh"))
rayleigh.plot()

exact = np.stack([love.dispersion.phase, rayleigh.dispersion.phase])
seen = exact + 0.005 * np.random.default_rng(0).normal(size=exact.shape)
curves = em.DispersionCurves([["love"], ["rayleigh"]], periods, seen, sigma=0.005)
result = solvers.fit_dispersion(solvers.DispersionData(curves, prem), starts=1)
print(f"the S anisotropy of the lid is {result.layers()[0]['s_anisotropy']:.2f}")  # 0.04
result.plot()
plt.show()
