"""Estimates that embed each orientation, in the structures' shape, in a comparison medium (Willis 1977)."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.inverse import inverse
from effective_media.averages.iteration import raise_on_nan, stable_fixed_point
from effective_media.averages.medium import RandomMedium, failures, over_media, weighted_sum
from effective_media.averages.symmetry import Symmetry, symmetry_of
from effective_media.averages.voigt_reuss import mean_constants
from effective_media.elasticity.notation import product
from effective_media.elasticity.tensors import Hexagonal, hexagonal_mandel


def t_matrix(contrast: Float[Array, "nodes 6 6"], hill: Float[Array, "6 6"]) -> Float[Array, "nodes 6 6"]:
    """δ(I + Pδ)⁻¹: the extra stress in an inclusion for a unit strain far away. All are Mandel matrices."""
    return product(contrast, inverse(np.eye(6)[None] + product(hill, contrast)))


def embedded_average(symmetry: Symmetry, local: Array, weight: Array, comparison: Array) -> Array:
    """The constants of the X for which ⟨(C − X)[I + P(C − C₀)]⁻¹⟩ = 0, given those of the comparison medium C₀."""
    contrast, hill = local - symmetry.mandel(comparison)[None], symmetry.mandel(symmetry.hill(comparison))
    # This mean is symmetric, so the constants hold it. P itself is singular as η → ∞ and is never inverted.
    mean = symmetry.mandel(symmetry.constants(weighted_sum(weight, t_matrix(contrast, hill))))
    return comparison + symmetry.constants(product(mean, inverse(np.eye(6) - product(hill, mean))))


def self_consistent(medium: RandomMedium, *, max_steps: int = 500, throw: bool = True) -> Any:
    """The tensor that is its own comparison medium: single-site scattering to all orders.

    It lies within the bounds, and becomes Backus's average as η → ∞. If the iteration fails it raises
    ConvergenceError, or gives NaN with `throw=False`.

    Args:
        medium: the rock and the statistics of its axes.
        max_steps: the most iterations to try.
        throw: whether a failure raises. If not, it gives NaN.

    Returns:
        A `Hexagonal`; or for a `Triaxial` model a `Stiffness`, with all 21 constants.
    """
    tensor = _self_consistent(medium, max_steps)
    return raise_on_nan(
        tensor, failures(medium, tensor), "the self-consistent iteration did not settle: raise max_steps", throw
    )


@over_media
def _self_consistent(medium: RandomMedium, max_steps: int) -> Any:
    symmetry = symmetry_of(medium)
    update = partial(embedded_average, symmetry, *symmetry.population())
    return symmetry.tensor(stable_fixed_point(update, mean_constants(symmetry), symmetry.stable, max_steps))


def _bracketing_media(rock: Hexagonal) -> Float[Array, "2 5"]:
    """Isotropic tensors that are softer, and stiffer, than the rock at every orientation.

    The rock's eigenvalues are 2L, 2N and those of a 2×2 block that couples volume change with axial shear.
    Moving the block's diagonal by x and y clears a coupling b if xy ≥ b². The bounds feel the shear modulus
    much more than the bulk modulus, so the shear entry moves by only |b|/4.
    """
    A, C, F, L, N = rock.constants
    volume, axial = 3 * rock.bulk_modulus, 2 * (A - N + C - 2 * F) / 3
    coupling = jnp.maximum(jnp.abs(np.sqrt(2) / 3 * (2 * (A - N) - C - F)), 1e-6 * axial)
    least = coupling**2 / volume  # which leaves the soft medium a bulk modulus of zero
    soft = jnp.minimum(axial - jnp.clip(coupling / 4, least, (least + axial) / 2), 2 * jnp.minimum(L, N))
    stiff = jnp.maximum(axial + coupling / 4, 2 * jnp.maximum(L, N))
    shear = jnp.stack([soft, stiff])
    return Hexagonal.isotropic((volume + coupling**2 / (shear - axial)) / 3, shear / 2).constants


@over_media
def hashin_shtrikman(medium: RandomMedium) -> tuple[Any, Any]:
    """Willis's lower and upper bounds for structures of aspect ratio η. They need n = 0.

    They bound the energy of every strain, and so A, C, L and N, but not F or ratios of the constants.

    Args:
        medium: the rock and the statistics of its axes.
    """
    if medium.n:
        raise ValueError(
            f"hashin_shtrikman is undefined for n = {medium.n}: the local stiffness is unbounded unless n = 0"
        )
    symmetry = symmetry_of(medium)
    comparisons = symmetry.constants(hexagonal_mandel(_bracketing_media(medium.rock)))
    lower, upper = map(
        symmetry.tensor, jax.vmap(partial(embedded_average, symmetry, *symmetry.population()))(comparisons)
    )
    return lower, upper
