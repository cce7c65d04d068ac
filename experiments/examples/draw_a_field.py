"""Draw a field of crystal axes.

Flat-lying axes in lenses five times as wide as they are thick, in the box of Jordan and Gaherty's (1995) Figure 2.
"""

import jax
import matplotlib.pyplot as plt

import randfield as rf

model = rf.VonKarman(xi=5, eta=5, length=200, D=3.2)
grid = rf.Grid((250, 100, 100), spacing=2.0)
field = rf.Field(rf.sample(model, grid, jax.random.key(0)), grid, model.parameters())
field.plot()

section = field.to_xarray().sel(y=100.0)
print(*section.shape)  # 250 100 3
plt.show()
