"""The direct effect of an initial stress, whatever its history (Dahlen 1972). Only the deviator τ acts."""

from functools import partial
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.notation import PAIRS, product, unit_vectors
from effective_media.elasticity.tensors import Elastic, p_modulus
from effective_media.prestress.stress import as_stress, deviator
from effective_media.waves.body import Prestressed, across_plane
from effective_media.waves.eigen import coincide, eigensystem
from randfield.internal import HIGHEST, as_real, is_traced

_einsum = partial(jnp.einsum, precision=HIGHEST)


def dahlen_tensor(tensor: Elastic, stress: ArrayLike) -> Float[Array, "3 3 3 3"]:
    """Γ, for which the incremental stress is Tᵢⱼ = Γᵢⱼₖₗ ∂ₖsₗ (eqs. 3 and 4).

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        stress: 3×3, or six components in Voigt order, in GPa with tension positive.

    Returns:
        The tensor (3, 3, 3, 3), in GPa.
    """
    tau = deviator(as_stress(stress))
    signs = {"kl,ij": 1, "ij,kl": -1, "ik,jl": 1, "jl,ik": -1, "jk,il": 1, "il,jk": -1}
    return tensor.rank4 + sum(sign / 2 * _einsum(f"{pair}->ijkl", tau, jnp.eye(3)) for pair, sign in signs.items())


def initial_stress(tensor: Elastic, stress: ArrayLike) -> Prestressed:
    """The medium under an initial stress, for `body_waves`, which then gives the exact speeds.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        stress: 3×3, or six components in Voigt order, in GPa with tension positive.
    """
    return Prestressed(dahlen_tensor(tensor, stress).swapaxes(2, 3), tensor.density)


def perturbed_speeds(
    tensor: Elastic, stress: ArrayLike, directions: Float[ArrayLike, "*batch 3"], order: Literal[1, 2] = 2
) -> Float[Array, "*batch 3"]:
    """P and the two S speeds in a tensor's isotropic part, to first or second order in τ (eqs. 22, 25, 28, 34).

    Where the two S speeds coincide, each takes their mean derivative.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        stress: 3×3, or six components in Voigt order, in GPa with tension positive.
        directions: of travel, (..., 3), of any length.
        order: 1 or 2.

    Returns:
        Speeds (..., 3) in km/s, fastest first.
    """
    if order not in (1, 2):
        raise ValueError(f"order = {order} must be 1 or 2")
    tau, directions = deviator(as_stress(stress)), unit_vectors("directions", directions)
    bulk, shear, n = tensor.bulk_modulus, tensor.shear_modulus, directions.reshape(-1, 3).T
    # The shear waves move along the principal axes of τ within the wave front. A large nn keeps n apart from them.
    along = n[:, None] * n[None]
    front = jnp.eye(3)[..., None] - along
    apart = 1e-12 * shear + 4 * jnp.abs(tau).sum()
    form = apart * (along + jnp.eye(3)[..., None]) - _einsum("ijq,jk,klq->ilq", front, tau, front)
    axes = jnp.array(eigensystem([list(row) for row in form], across_plane(n))[1])
    on_axes, coupling = _einsum("wiq,ij,wjq->qw", axes, tau, axes), _einsum("wiq,ij,jq->qw", axes[1:], tau, n)
    second = (order - 1) * coupling**2 / (4 * (bulk + shear / 3))
    p = p_modulus(bulk, shear) + second.sum(axis=1, keepdims=True)
    s = shear + (on_axes[:, :1] - on_axes[:, 1:]) / 2 - second
    s = jnp.where(coincide(s[:, :1], s[:, 1:]), s.mean(axis=1, keepdims=True), s)
    return jnp.sqrt(jnp.concatenate([p, s], axis=1) / tensor.known_density()).reshape(directions.shape)


def p_harmonics(stress: ArrayLike, directions: Float[ArrayLike, "*batch 3"]) -> tuple[Array, Array, Array]:
    """The parts of degree 4, 2 and 0 of the pattern n·τ²·n − (n·τ·n)² of P anisotropy, in GPa² (eqs. 29 to 33).

    Args:
        stress: 3×3, or six components in Voigt order, in GPa with tension positive.
        directions: of travel, (..., 3), of any length.
    """
    tau, n = deviator(as_stress(stress)), unit_vectors("directions", directions)
    square = product(tau, tau)
    linear, quadratic = (_einsum("...i,ij,...j->...", n, matrix, n) for matrix in (tau, deviator(square)))
    size = jnp.trace(square) + 0 * linear
    return 4 / 7 * quadratic + 2 / 15 * size - linear**2, 3 / 7 * quadratic, size / 5


def stress_from_speeds(
    density: ArrayLike, directions: Float[ArrayLike, "count 3"], speeds: Float[ArrayLike, "count 3"]
) -> Float[Array, "3 3"]:
    """The deviator, from all three speeds along six or more directions in an otherwise isotropic medium.

    Their squares sum to a constant plus 3 n·τ·n / 2ϱ exactly (eq. 36, which prints μ for ϱ).

    Args:
        density: in g/cm³.
        directions: (count, 3).
        speeds: in km/s, (count, 3).

    Returns:
        The deviator (3, 3), in GPa.
    """
    n, speeds = unit_vectors("directions", directions), as_real(speeds)
    if n.ndim != 2 or speeds.shape != n.shape:
        raise ValueError(f"directions and speeds must both be (count, 3), not {n.shape} and {speeds.shape}")
    i, j = np.array(PAIRS).T
    design = n[:, i] * n[:, j] * np.where(i == j, 1, 2)[None]
    if not is_traced(design) and np.linalg.matrix_rank(design) < 6:
        raise ValueError("the directions do not determine the stress: give six or more that do not lie on one cone")
    q, r = jnp.linalg.qr(design)
    form = jnp.linalg.solve(r, product(q.T, jnp.sum(speeds**2, axis=1, keepdims=True)))[:, 0]
    return 2 * as_real(density) / 3 * deviator(as_stress(form))
