"""See the structures' size in the scattering loss.

Long waves feel only ξ and η. The loss rises as the cube of the frequency until the wavelength nears the structures'.
"""

import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import randfield as rf

frequency, axes = np.geomspace(1e-4, 3, 60), plt.subplots(layout="constrained")[1]
for length in (2, 20, 200):
    medium = em.RandomMedium("peridotite", rf.VonKarman(xi=3, eta=5, length=length, D=3.2))
    result = em.scattering(medium, frequency, em.direction(90.0), "SH")
    result.plot(axes, label=f"1/k = {length} km")

slope = np.log(result.inverse_q[1] / result.inverse_q[0]) / np.log(frequency[1] / frequency[0])
print(f"the low-frequency slope is {slope:.1f}")  # 3.0
plt.show()
