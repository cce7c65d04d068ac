"""Draw the fabric of a dipping slab, and see how it splits vertical shear waves.

The structures are flat lenses that dip 40° to the south. The axes lie in that plane, and mostly down its dip.
"""

import jax
import matplotlib.pyplot as plt

import effective_media as em
import randfield as rf

slab = rf.Triaxial.from_angles(lengths=(80, 40, 6), ratios=(1, 0.5, 0.2), strike=90, dip=40, rake=90, D=3.2)
tensor = em.self_consistent(em.RandomMedium("peridotite", slab))
print(f"fast azimuth {em.azimuthal_anisotropy(tensor)['fast_s_azimuth']:.0f}°")  # 0

grid = rf.Grid((200, 1, 100), spacing=1.5)
rf.Field(rf.sample(slab, grid, jax.random.key(0)), grid, slab.parameters()).plot()
plt.show()
