"""Waves in a crystal, and in stressed granite.

Fabric and stress both split shear waves. Here 5 MPa of compression toward azimuth 30° acts on cracked granite.
"""

import matplotlib.pyplot as plt

import effective_media as em

em.material("olivine_crystal").plot()

granite = em.material("barre_granite_dry")
stressed, theory = em.under_stress(granite, em.overburden_stress(granite, depth=0.0, tectonic=-0.005, azimuth=30.0))
print(f"by {theory}, the fast azimuth is {em.splitting(stressed, em.direction(0.0), 1.0).azimuth:.1f}°")  # 30.0
stressed.plot(length=1.0)
plt.show()
