"""Check the theories of scattering against an exact wave.

A plane wave crosses periodic realisations of olivine, and decays. Born's theory makes it decay too fast.
"""

import jax
import matplotlib.pyplot as plt

import effective_media as em
import randfield as rf
import solvers

medium = em.RandomMedium("olivine", rf.VonKarman(xi=1, eta=1, length=10, D=3.1))
grid, cycles = solvers.wave_box(medium, frequency=0.3, direction=em.direction(90.0), wave="P")
wave = solvers.coherent_ensemble(medium, grid, jax.random.key(0), cycles, "P", realisations=4)

ratio = {name: theory.inverse_q / (wave.inverse_q - wave.grid_excess) for name, theory in wave.theory.items()}
print(f"Born's loss is {ratio['born']:.1f} times the exact one")  # 1.3
print(f"and the self-consistent loss {ratio['self_consistent']:.1f} times")  # 1.0
wave.plot()
plt.show()
