"""The energy of a mode of a sphere, E = xᵀ(K₀ + kK₁ + k²K₂ − ω²M)x, where k² = l(l + 1) and l is real.

A mode is a stationary point of E at which E = 0. E is a sum of terms, each a coefficient of the model times a quadratic
form in the fields. Q multiplies each modulus by 1 + qτ, with τ = (2/π) ln(ω/ω_ref). Periods are on the last axis.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.dispersion.mesh import Mesh
from effective_media.elasticity.tensors import Hexagonal

_FOUR_PI_G = 4 * np.pi * 6.6723e-8  # with density in g/cm³
_ELASTIC = 6  # the terms before gravity's


def _forms(fields: Sequence[Any], k: Any) -> list[Any]:
    """What inertia, L, N, A, C, F and gravity's four coefficients multiply. A leading d is r d/dr."""
    if len(fields) == 2:
        W, dW = fields
        return [W**2, (dW - W) ** 2, (k**2 - 2) * W**2]
    U, dU, V, dV, P, dP = fields  # √(4πG) P is the perturbed potential
    H = 2 * U - k * V
    elastic = [U**2 + V**2, (dV - V + k * U) ** 2, (k**2 - 2) * V**2 - H**2, H**2, dU**2, 2 * dU * H]
    return [*elastic, U**2, -2 * U * H, 2 * (U * dP + k * V * P), dP**2 + k**2 * P**2]


def _gravity(radius: Any, density: Array) -> Array:
    """g at each knot, from the mass below."""
    (upper, lower), (above, below) = radius.reshape(-1, 2).T, density.reshape(-1, 2).T
    shared = upper**2 + 2 * upper * lower + lower**2
    mass = (upper - lower) * (above * (shared + 2 * upper**2) + below * (shared + 2 * lower**2)) / 12
    within = jax.lax.cumsum(mass, reverse=True)
    return _FOUR_PI_G * jnp.stack([within, within - mass], axis=1).ravel() / jnp.maximum(radius, 1.0) ** 2


def term_weights(mesh: Mesh, columns: Array) -> Float[Array, "2 terms elements points"]:
    """Each term's quadrature weights, and their parts that go with τ."""
    density, vpv, vph, vsv, vsh, eta, shear_loss, bulk_loss = mesh.knots.values(columns)
    A, C, L, N = (density * speed**2 for speed in (vph, vpv, vsv * mesh.knot_solid, vsh * mesh.knot_solid))
    terms, lossy = [density, L, N], [shear_loss * L, shear_loss * N]
    if mesh.basis.shape[2] > 2:
        F = eta * (A - 2 * L)
        mean = Hexagonal(A, C, F, L, N)
        mu, kappa = mean.shear_modulus, mean.bulk_modulus
        q_p, q_f = ((kappa * bulk_loss + c * mu * shear_loss) / (kappa + c * mu) for c in (4 / 3, -2 / 3))
        gravity = [_FOUR_PI_G * density**2, density * _gravity(mesh.knot_radius, density), _FOUR_PI_G**0.5 * density]
        terms, lossy = [*terms, A, C, F, *gravity, jnp.ones_like(A)], [*lossy, q_p * A, q_p * C, q_f * F]
    # One dense product, whose transpose for the kernels is much quicker than a scatter's.
    within = mesh.knot_element[:, None, None] == jnp.arange(len(mesh.radius))[None, :, None]
    summed = jnp.tensordot(jnp.stack(terms + lossy), within * mesh.knot_weights[:, None], 1)
    one, r = jnp.ones_like(mesh.radius), mesh.radius
    powers = jnp.stack([r**2, one, one, one, one, one, r**2, r, r, one][: len(terms)])
    padding = [(1, len(terms) - len(lossy) - 1), (0, 0), (0, 0)]
    return jnp.stack([summed[: len(terms)] * powers, jnp.pad(summed[len(terms) :], padding)])


def relaxation(mesh: Mesh, omega: Array) -> Array:
    """τ, which is zero for a model without a reference period."""
    known = mesh.reference_period > 0
    return jnp.log(omega * jnp.where(known, mesh.reference_period, 1) / (2 * np.pi)) * known * 2 / np.pi


def term_energies(mesh: Mesh, omega: Array, k: Array, x: Array) -> Float[Array, "2 terms elements points periods"]:
    """∂E/∂(the weights), for x of (unknowns, elements, periods)."""
    inertia, *rest = _forms(list(jnp.einsum("egfm,mep->fegp", mesh.basis, x)), k[None, None])
    forms = jnp.stack([-(omega[None, None] ** 2) * inertia, *rest])
    return jnp.stack([forms, relaxation(mesh, omega)[None, None, None] * forms])


def energy(mesh: Mesh, weights: Array, omega: Array, k: Array, x: Array) -> Array:
    """E at each period."""
    constant, linear = jnp.sum(mesh.rim[..., None] * x[None] ** 2, axis=(1, 2))
    return jnp.sum(weights[..., None] * term_energies(mesh, omega, k, x), axis=(0, 1, 2, 3)) + constant + k * linear


def energy_at_bottom(mesh: Mesh, weights: Array, omega: Array, k: Array, x: Array) -> Array:
    """About how much of the energy depends on what lies below the mesh."""
    lowest = mesh._replace(basis=mesh.basis[:1, :1])
    parts = weights[0, :_ELASTIC, 0, 0, None] * term_energies(lowest, omega, k, x[:, :1])[0, :_ELASTIC, 0, 0]
    return jnp.abs(parts).sum(axis=0) * mesh.bottom / k


def matrices(mesh: Mesh, weights: Array) -> Float[Array, "7 unknowns unknowns elements"]:
    """Each element's M; K₀, K₁ and K₂; and their parts that go with τ."""
    unit = np.eye(mesh.basis.shape[2])
    plus, minus = unit[:, :, None] + unit[:, None], unit[:, :, None] - unit[:, None]
    below, at, above = ((np.array(_forms(list(plus), k)) - np.array(_forms(list(minus), k))) / 4 for k in (-1, 0, 1))
    forms = np.array([at, (above - below) / 2, (above + below) / 2 - at])
    stiff = jnp.einsum("sceg,pcab->spegab", weights[:, 1:], forms[:, 1:])
    inertia = weights[0, 0, :, :, None, None] * at[0][None, None]
    local = jnp.concatenate([inertia[None], *stiff])
    whole = jnp.einsum("egai,segaj->sije", mesh.basis, jnp.einsum("segab,egbj->segaj", local, mesh.basis))
    return whole.at[1:3].add(mesh.rim[:, None] * np.eye(len(mesh.rim[0]))[None, :, :, None])
