"""From measured orientations to a field that has their fabric.

The texture is synthetic: 400 olivine grains, whose a axes gather about north. Read a real one with
`em.read_orientations("map.ctf")`.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import randfield as rf
import solvers

rng = np.random.default_rng(0)
a = rng.normal(0, [1, 0.5, 0.25], (400, 3))
b = np.cross(a, rng.normal(size=a.shape))
frames = np.stack([a, b, np.cross(a, b)], axis=-1)
fit = solvers.fit_orientations(em.Orientations(frames / np.linalg.norm(frames, axis=1, keepdims=True)))
print(f"ratios {fit.fabric.sizes[1]:.1f} and {fit.fabric.sizes[2]:.2f}")  # 0.5 0.25

# A thin section says nothing of the structures, so their lengths and their dip are ours to choose.
model, grid = fit.model(lengths=(60, 30, 8), D=3.2).tilted(strike=90, dip=25, rake=90), rf.Grid((120, 1, 80), 2.0)
poles, section = plt.subplots(1, 2, figsize=(13, 4.8), width_ratios=[1, 1.4], layout="constrained")[1]
fit.plot(poles)
rf.Field(rf.sample(model, grid, jax.random.key(0)), grid, model.parameters()).plot(section)
plt.show()
