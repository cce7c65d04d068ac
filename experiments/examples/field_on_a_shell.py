"""Evaluate one field on a spherical shell, and again on a small patch of it.

The value at a point does not depend on the other points, so the patch is the same field, seen more closely.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import randfield as rf

model, key = rf.VonKarman(length=600.0, D=3.6), jax.random.key(0)
panels = plt.subplots(1, 2, figsize=(12, 4), width_ratios=[2, 1], layout="constrained")[1]
centres = []
for panel, (across, up) in zip(panels, [(180, 90), (2, 2)], strict=True):
    longitude, latitude = np.meshgrid(np.linspace(-across, across, 401), np.linspace(-up, up, 201))
    east, north = np.radians(longitude), np.radians(latitude)
    points = 6271 * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)
    u = rf.sample_scalar_at(model, points, key)
    centres.append(float(u[100, 200]))
    image = panel.pcolormesh(longitude, latitude, u, cmap="RdBu", vmin=-3, vmax=3)
    panel.set(xlabel="longitude (°)", ylabel="latitude (°)", aspect=1)
plt.colorbar(image, label="u")
print("at the centre, u is {:.3f} on the shell and {:.3f} on the patch".format(*centres))  # 0.353 0.353
plt.show()
