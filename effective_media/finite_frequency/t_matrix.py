"""What scatters in the self-consistent theory: the single-site T-matrix of each orientation."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.hill_tensor import hill_tensor
from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium
from effective_media.averages.self_consistent import t_matrix
from effective_media.elasticity.notation import MANDEL, PAIRS, from_mandel, product, to_mandel
from effective_media.elasticity.tensors import Hexagonal, hexagonal_mandel
from effective_media.finite_frequency.covariance import FIRST, SECOND, harmonics_at
from effective_media.finite_frequency.incidence import Incident

_TILTS = 16
_FLATTEST = 1.6  # ln ξ; beyond it the weights would gather on too few tilts to tell the harmonics apart


def sphere_hill(constants: Float[Array, "5"]) -> Float[Array, "6 6"]:
    """Hill's tensor of a sphere, as a Mandel matrix."""
    return hexagonal_mandel(hill_tensor(constants, jnp.ones(())))


def static_shift(wave: Incident, gaussians: Array) -> Array:
    """⟨t P t⟩ for a sphere's P, over the wave's modulus: the yardstick of its dispersion."""
    assert wave.reference is not None
    stresses = wave.stresses[:, *np.transpose(PAIRS)] * MANDEL[None]
    return jnp.sum(gaussians.sum(axis=0) * product(stresses, sphere_hill(wave.reference), stresses.T)[FIRST, SECOND])


def t_matrix_tensors(medium: RandomMedium, reference: Hexagonal) -> Float[Array, "2 15 6 6"]:
    """The Voigt matrices T_α for which Σ T_α Y_α is nearest to the T-matrix t, over the medium's own axes.

    The second set is for −t P t, by which t changes when a sphere's Hill tensor P is added to the structures' own.
    What is left has degree 6 or more, is of second order in the contrast, and is uncorrelated with the rest.
    """
    nodes, weight = np.polynomial.legendre.leggauss(_TILTS)
    axes, harmonics = harmonics_at((1 + nodes) / 2)
    contrast = to_mandel(stiffness_field(medium.rock, axes)) - reference.mandel[None]
    t = t_matrix(contrast, hexagonal_mandel(hill_tensor(reference.constants, medium.model.eta)))
    scatterers = from_mandel(jnp.stack([t, -product(t, sphere_hill(reference.constants), t)], axis=1))
    xi_squared = jnp.exp(2 * _FLATTEST * jnp.tanh(jnp.log(medium.checked_xi) / _FLATTEST))
    density = np.repeat(weight, len(axes) // _TILTS) * (1 + (xi_squared - 1) * axes[:, 2] ** 2) ** -1.5
    weighted = harmonics * density[None]
    fitted = jnp.linalg.solve(product(weighted, harmonics.T), product(weighted, scatterers.reshape(-1, 72)))
    return fitted.reshape(15, 2, 6, 6).swapaxes(0, 1)
