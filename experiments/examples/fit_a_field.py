"""Recover all four parameters from one field.

The field has a hole in it, which the fit allows for.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import randfield as rf
import solvers

grid = rf.Grid((128, 1, 96), spacing=2.0)
s = np.array(rf.sample(rf.VonKarman(xi=3, eta=4, length=20, D=3.3), grid, jax.random.key(1)))
s[40:60, :, 30:50] = np.nan

fit = solvers.fit_field(s, grid)
print(*(f"{fit.parameters[name]:.1f}" for name in ("xi", "D")))  # 3.0 3.3
fit.plot()
plt.show()
