"""The covariance of the elastic tensor (Jordan and Gaherty 1995, eq. 28), and its spectrum.

The local stiffness is Σ T_α φ_α, where the 15 tensors T_α depend on the rock alone and the scalar fields
φ_α = |s|ⁿ Y_α(s/|s|) on the axes alone, with Y_α the real harmonics of degree 0, 2 and 4. Symmetry about z leaves
only 22 pairs of those fields correlated.
"""

import math
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium, radial_moment, require_medium
from effective_media.elasticity.notation import product
from effective_media.elasticity.tensors import Hexagonal
from effective_media.finite_frequency.powers import DEGREES, LOG_WIDTHS, POWERS, gaussian_weights, series_coefficients
from randfield.internal import HIGHEST, as_vectors, fresh

_FIELDS = [(degree, order) for degree in (0, 2, 4) for order in range(-degree, degree + 1)]
_ORDERS = np.array([abs(order) for _, order in _FIELDS])
FIRST, SECOND = np.array(
    [(a, b) for a in range(15) for b in range(a + 1) if _FIELDS[a][1] == _FIELDS[b][1]], np.int32
).T


def _legendre(sine: Any, cosine: Any) -> list[Any]:
    """The polar factor of each harmonic, with mean square one over the sphere."""
    factors = []
    for (degree, _), order in zip(_FIELDS, _ORDERS.tolist(), strict=True):
        scale = math.sqrt((2 * degree + 1) * math.factorial(degree - order) / math.factorial(degree + order))
        polynomial = np.polynomial.Legendre.basis(degree).deriv(order).convert(kind=np.polynomial.Polynomial)
        factors.append(sine**order * sum(scale * c * cosine**p for p, c in enumerate(polynomial.coef.tolist()) if c))
    return factors


def harmonics_at(cosines: np.ndarray) -> tuple[Float[np.ndarray, "nodes 3"], Float[np.ndarray, "15 nodes"]]:
    """Unit axes at nine azimuths for each cosine, which is exact to order 8, and the harmonics there."""
    cosine, azimuth = np.repeat(cosines, 9), np.tile(2 * np.pi * np.arange(9) / 9, cosines.size)
    sine = np.sqrt(1 - cosine**2)
    waves = [np.sqrt(2) * (np.cos if m > 0 else np.sin)(abs(m) * azimuth) if m else 1 + 0 * azimuth for _, m in _FIELDS]
    axes = np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), cosine], axis=-1)
    return axes, np.array(_legendre(sine, cosine)) * waves


def harmonic_tensors(rock: Hexagonal) -> Float[Array, "15 6 6"]:
    """The Voigt matrices T_α, by a rule on the sphere that is exact to degree 8."""
    nodes, weight = np.polynomial.legendre.leggauss(5)
    axes, harmonics = harmonics_at(nodes)
    return jnp.tensordot(harmonics * np.repeat(weight, 9) / 18, stiffness_field(rock, axes), 1, precision=HIGHEST)


@cache
def _analysis() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cosines and weights on a hemisphere, and the Legendre functions there: (order, degree, node)."""
    from scipy.special import roots_legendre, sph_legendre_p_all

    nodes, weight = roots_legendre(256)
    cosine = (1 + nodes) / 2
    table = sph_legendre_p_all(int(DEGREES[-1]), 4, np.arccos(cosine))[0]
    return cosine, weight / 2, np.sqrt(4 * np.pi) * table[DEGREES, :5].transpose(1, 0, 2)


def pair_series(medium: RandomMedium) -> Float[Array, "powers 22"]:
    """The covariance of each pair of fields as a series in ρ. Unlike pairs count twice."""
    cosine, weight, legendre = _analysis()
    across, along = np.sqrt(1 - cosine**2), fresh(cosine) / medium.checked_xi
    length = jnp.sqrt(across**2 + along**2)
    fields = jnp.stack([length**medium.n * factor for factor in _legendre(across / length, along / length)])
    coefficients = jnp.einsum("aq,alq->la", fields, legendre[_ORDERS] * weight, precision=HIGHEST)
    power = coefficients[:, FIRST] * coefficients[:, SECOND]
    # What lies beyond the last degree goes into it, so that the variance is whole at any ξ.
    total = jnp.sum(fields[FIRST] * fields[SECOND] * weight[None], axis=1)
    power = power.at[-1].add(total - power.sum(axis=0))
    scale = radial_moment(2 * medium.n) * np.where(FIRST == SECOND, 1, 2)
    return product(series_coefficients(medium.n).T, power) * scale[None]


def pair_gaussians(medium: RandomMedium) -> Float[Array, "widths 22"]:
    """The covariance of each pair as a sum of the Gaussians `LOG_WIDTHS`."""
    return product(gaussian_weights(medium.model.nu).T, pair_series(medium))


def _assemble(rock: Hexagonal, pairs: Array) -> Array:
    tensors = harmonic_tensors(rock)
    outer = tensors[FIRST][..., None, None] * tensors[SECOND][:, None, None]
    return jnp.tensordot(pairs, (outer + outer.transpose(0, 3, 4, 1, 2)) / 2, 1, precision=HIGHEST)


def stiffness_covariance(medium: RandomMedium, lag: Float[ArrayLike, "*batch 3"]) -> Float[Array, "*batch 6 6 6 6"]:
    """V[I, J, K, L] = ⟨δC_IJ(x) δC_KL(x + lag)⟩ in GPa², with Voigt indices and the lag in km.

    Args:
        medium: the rock and the statistics of its axes.
        lag: separations (..., 3), in km.
    """
    require_medium(medium, single=True, upright="stiffness_covariance")
    return _covariance(medium, as_vectors("lag", lag))


@jax.jit
def _covariance(medium: RandomMedium, lag: Array) -> Array:
    rho = jnp.minimum(medium.model.correlation(lag), 1)[..., None]
    powers = rho ** jnp.expand_dims(fresh(POWERS), range(rho.ndim - 1))
    return _assemble(medium.rock, jnp.tensordot(powers, pair_series(medium), 1, precision=HIGHEST))


def stiffness_spectrum(
    medium: RandomMedium, wavevector: Float[ArrayLike, "*batch 3"]
) -> Float[Array, "*batch 6 6 6 6"]:
    """∫ V exp(−i q·x) d³x in GPa² km³, at angular wavevectors q in 1/km.

    Args:
        medium: the rock and the statistics of its axes.
        wavevector: angular wavevectors (..., 3), in 1/km.
    """
    require_medium(medium, single=True, upright="stiffness_spectrum")
    return _spectrum(medium, as_vectors("wavevector", wavevector))


@jax.jit
def _spectrum(medium: RandomMedium, q: Array) -> Array:
    eta, k = medium.model.eta, medium.model.k
    squared = (q[..., :1] ** 2 + q[..., 1:2] ** 2 + (q[..., 2:] / eta) ** 2) / k**2
    t = jnp.expand_dims(np.exp(LOG_WIDTHS), range(q.ndim - 1))
    gaussians = (4 * np.pi * t) ** 1.5 * jnp.exp(-t * squared) / (eta * k**3)
    return _assemble(medium.rock, jnp.tensordot(gaussians, pair_gaussians(medium), 1, precision=HIGHEST))
