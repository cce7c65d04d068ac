"""All four parameters from splitting and radial anisotropy.

A synthetic survey of 300 stations gives k, D and η, once surface waves have given ξ. Then the fit draws a new field.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import randfield as rf
import solvers

rock, truth = em.material("peridotite"), rf.VonKarman(xi=3, eta=3, length=100, D=3.3)
grid, rng = rf.Grid((120, 120, 50), spacing=(10.0, 10.0, 4.0)), np.random.default_rng(0)
z = np.asarray(em.splitting_map(rock, rf.sample(truth, grid, jax.random.key(0)), grid.spacing))
i, j = rng.integers(120, size=(2, 300))
seen = z[i, j] + 0.1 * (rng.normal(size=300) + 1j * rng.normal(size=300))
table = em.SplittingTable.from_measurements((i - 60) / 11.12, j / 11.12, np.degrees(np.angle(seen)) / 2, np.abs(seen))
anisotropy = em.Observation("s_anisotropy", 0.042, 0.003)

fit = solvers.fit(solvers.SplittingData(table, rock, thickness=200.0), solvers.SeismicData([anisotropy], rock))
print(f"xi = {fit.parameters['xi']:.1f}, D = {fit.parameters['D']:.1f}")  # 3.0 3.4
fit.plot()

model = rf.VonKarman(**{name: fit.solution.values()[name] for name in ("xi", "eta", "k", "D")})
rf.Field(rf.sample(model, grid, jax.random.key(1)), grid, model.parameters()).plot(plane="xz")
plt.show()
