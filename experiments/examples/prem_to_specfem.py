"""From PREM to a SPECFEM3D model.

Fit ξ against depth, draw a 3-D model in which long waves feel PREM, and export it.
"""

import jax
import matplotlib.pyplot as plt

import effective_media as em
import randfield as rf
import solvers

profile = solvers.fit_earth_model(em.read_earth_model("prem"), fixed={"eta": 5})
grid = rf.Grid((64, 64, 64), spacing=4.0)
volume = solvers.simulate_earth(profile, grid, jax.random.key(0), k=1 / 50, D=3.2)
em.write_specfem("out/tomography_model.xyz", volume, force=True)
waves = volume.long_waves()
print(f"P anisotropy at {waves.depth[7]:.0f} km: {waves.expected.p_anisotropy[7]:.2%}")  # 28 2.12
profile.plot(), volume.plot(), waves.plot()
plt.show()
