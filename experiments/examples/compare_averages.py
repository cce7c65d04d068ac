"""Compare the averages with an exact solution.

The self-consistent tensor stays between the bounds at every η, and agrees with realisations that are solved exactly.
"""

import jax
import matplotlib.pyplot as plt
import numpy as np

import effective_media as em
import randfield as rf
import solvers

medium = em.RandomMedium("olivine", rf.VonKarman(xi=3, eta=5, length=50, D=3.2))
exact = solvers.homogenize_ensemble(medium, (32, 32, 32), jax.random.key(0))
print(f"A = {exact.mean['A']:.1f} GPa exactly, and {em.self_consistent(medium).A:.1f} in theory")  # 246.2 246.1

axes = plt.subplots(layout="constrained")[1]
em.sweep_averages(medium, "eta", np.geomspace(0.1, 100, 25)).plot(axes, quantity="A")
axes.errorbar(5, exact.mean["A"], 2 * exact.error["A"], fmt="ko", label="exact")
axes.legend(ncols=3)
plt.show()
