"""Optimise a model by gradient descent.

In the coordinates of `VonKarman.unconstrained` every step is valid. Here Adam finds the length and the roughness that
give a target correlation.
"""

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import randfield as rf

lags = np.outer(np.geomspace(1, 300, 20), [1, 0, 0])
target = rf.VonKarman(length=40, D=3.6).correlation(lags)


@jax.jit
def misfit(z: jax.Array) -> jax.Array:
    """The mean squared error of the correlation."""
    return jnp.mean((rf.VonKarman.from_unconstrained(z).correlation(lags) - target) ** 2)


z, optimiser = rf.VonKarman(length=200, D=3.2).unconstrained(), optax.adam(0.1)
state, slope = optimiser.init(z), jax.jit(jax.grad(misfit))
for step in range(300):
    if step in (0, 10, 299):
        plt.semilogx(lags[:, 0], rf.VonKarman.from_unconstrained(z).correlation(lags), label=f"step {step}")
    change, state = optimiser.update(slope(z), state)
    z = z + change

found = rf.VonKarman.from_unconstrained(z)
print(f"length = {found.length:.1f} km, D = {found.D:.2f}")  # 40.0 3.60
plt.semilogx(lags[:, 0], target, "k.", label="target")
plt.gca().set(xlabel="lag (km)", ylabel="correlation")
plt.legend()
plt.show()
