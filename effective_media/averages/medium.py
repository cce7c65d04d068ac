"""The random medium, and quadrature over the distribution of its axes."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.local import stiffness_field, strength_exponent
from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.notation import to_mandel
from effective_media.elasticity.tensors import Elastic, Hexagonal
from randfield import VonKarman
from randfield.internal import HIGHEST


class RandomMedium(eqx.Module):
    """A hexagonal rock whose axis follows a random field s, and whose stiffness is scaled by |s|ⁿ."""

    rock: Hexagonal
    model: VonKarman
    n: float = eqx.field(static=True)

    def __init__(self, rock: Elastic, model: VonKarman, n: float = 0) -> None:
        self.rock, self.model, self.n = as_hexagonal(rock), model, strength_exponent(n)


def colatitudes(ratio: Array, reach: float = 24.0) -> tuple[Array, Array, np.ndarray]:
    """Quadrature over v = (û₁, û₂, ratio·û₃) for û uniform on the sphere: v₁² + v₂², v₃², and the weights.

    The trapezoid rule in log tan(colatitude) converges equally fast for any ratio, since the ratio only shifts the
    integrand. `reach` is how far the rule extends toward the pole.
    """
    tangent = np.exp(np.arange(-reach, 24.0, 1 / 3))
    cos2 = 1 / (1 + tangent**2)
    sin2 = tangent**2 * cos2
    weight = sin2 * np.sqrt(cos2)
    return jnp.asarray(sin2), ratio**2 * cos2, weight / weight.sum()


def radial_moment(power: float) -> float:
    """⟨|u|^power⟩ for a standard normal 3-vector. It is finite for powers above −3."""
    return 2 ** (power / 2) * math.gamma((power + 3) / 2) / math.gamma(1.5)


def axis_distribution(xi: Array, power: float = 0) -> tuple[Float[Array, "nodes 3"], Float[Array, " nodes"]]:
    """Values of s/|u| in the x-z plane, and weights whose sum against f(s/|s|) gives ⟨|s|^power f⟩."""
    across, along, weight = colatitudes(1 / xi)
    s = jnp.stack([jnp.sqrt(across), 0 * across, jnp.sqrt(along)], axis=-1)
    return s, radial_moment(power) * weight * (across + along) ** (power / 2)


# An azimuthal average of up to two tilted tensors is a quartic in cos², so five tilts determine it.
TILTS = (1 - np.cos(np.pi * np.arange(5) / 4)) / 2


def tilt_weights(xi: Array, power: float) -> Float[Array, "5"]:
    """Weights on `TILTS` that give ⟨|s|^power f⟩ for any quartic f in cos²."""
    s, weight = axis_distribution(xi, power)
    cos2 = s[:, 2] ** 2 / (s[:, 0] ** 2 + s[:, 2] ** 2)
    others = np.array([np.delete(TILTS, i) for i in range(5)])
    lagrange = math.prod(cos2[None, :] - others[:, [j]] for j in range(4))
    return jnp.sum(lagrange * weight[None, :], axis=1) / np.prod(TILTS[:, None] - others, axis=1)


def tilted(rock: Hexagonal) -> Float[Array, "5 6 6"]:
    """The rock's Mandel matrix with its axis at each of `TILTS`."""
    return to_mandel(stiffness_field(rock, np.stack([np.sqrt(1 - TILTS), 0 * TILTS, np.sqrt(TILTS)], axis=-1)))


def weighted_sum(weights: Array, values: Array) -> Array:
    """The sum over the leading axis."""
    return jnp.tensordot(weights, values, 1, precision=HIGHEST)
