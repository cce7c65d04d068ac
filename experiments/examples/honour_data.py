"""Draw fields that pass through the data of three wells.

The kriged mean is smooth, and is no realisation. Each draw has the model's roughness, and the data's values.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import randfield as rf

model, grid = rf.VonKarman(length=3.0, eta=10.0, D=3.4), rf.Grid((200, 1, 100), spacing=(0.05, 1.0, 0.02))
points = np.array([[x, 0, z] for x in (2.0, 4.5, 8.0) for z in np.arange(0, 1.6, 0.04)])
values = rf.sample_scalar_at(model, points, jax.random.key(1))  # a synthetic truth

kriging = rf.Kriging(model, grid, points, values)
u = kriging.sample(jax.random.key(0))
print(f"the first well is missed by {np.abs(u[40, 0, :80:2] - values[:40]).max():.4f}")  # 0.0000
kriging.plot()
rf.Field(u, grid).plot(plane="xz")
plt.show()
