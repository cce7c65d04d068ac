"""Estimates that embed each orientation, as a spheroid of aspect ratio η, in a comparison medium (Willis 1977)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.hill_tensor import hill_tensor
from effective_media.averages.iteration import raise_on_nan, stable_fixed_point
from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium, axis_distribution, failures, over_media, weighted_sum
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import product, to_mandel
from effective_media.elasticity.tensors import Hexagonal, azimuthal_average, hexagonal_mandel


def _population(medium: RandomMedium) -> tuple[Float[Array, "nodes 6 6"], Float[Array, " nodes"]]:
    """Local Mandel matrices with their probabilities. For n > 0 the nodes cover |u| as well."""
    s, weight = axis_distribution(medium.checked_xi)
    local = to_mandel(stiffness_field(medium.rock, s, medium.n))
    if not medium.n:
        return local, weight
    radius = np.exp(np.arange(-7, 2.6, 0.25))
    radial = radius**3 * np.exp(-(radius**2) / 2)
    scaled = (radius**medium.n)[:, None, None, None] * local[None]
    return scaled.reshape(-1, 6, 6), jnp.outer(radial / radial.sum(), weight).ravel()


def t_matrix(contrast: Float[Array, "nodes 6 6"], hill: Float[Array, "6 6"]) -> Float[Array, "nodes 6 6"]:
    """δ(I + Pδ)⁻¹: the extra stress in an inclusion for a unit strain far away. All are Mandel matrices."""
    return product(contrast, jnp.linalg.inv(np.eye(6)[None] + product(hill, contrast)))


def embedded_average(local: Array, weight: Array, comparison: Float[Array, "5"], eta: Array) -> Float[Array, "5"]:
    """The tensor X for which ⟨(C − X)[I + P(C − C₀)]⁻¹⟩ = 0, given the comparison medium C₀."""
    contrast = local - hexagonal_mandel(comparison)[None]
    hill = hexagonal_mandel(hill_tensor(comparison, eta))
    # This mean is symmetric, so five constants hold it. P itself is singular as η → ∞ and is never inverted.
    mean = hexagonal_mandel(azimuthal_average(weighted_sum(weight, t_matrix(contrast, hill))))
    return comparison + azimuthal_average(product(mean, jnp.linalg.inv(np.eye(6) - product(hill, mean))))


def self_consistent(medium: RandomMedium, *, max_steps: int = 500, throw: bool = True) -> Hexagonal:
    """The tensor that is its own comparison medium: single-site scattering to all orders.

    It lies within the bounds, and becomes Backus's average as η → ∞. If the iteration fails it raises
    ConvergenceError, or gives NaN with `throw=False`.

    Args:
        medium: the rock and the statistics of its axes.
        max_steps: the most iterations to try.
        throw: whether a failure raises. If not, it gives NaN.
    """
    tensor = _self_consistent(medium, max_steps)
    return raise_on_nan(
        tensor, failures(medium, tensor), "the self-consistent iteration did not settle: raise max_steps", throw
    )


@over_media
def _self_consistent(medium: RandomMedium, max_steps: int) -> Hexagonal:
    local, weight = _population(medium)
    constants = stable_fixed_point(
        lambda x: embedded_average(local, weight, x, medium.model.eta), voigt(medium).constants, max_steps
    )
    return Hexagonal.from_constants(constants, medium.rock.density)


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
def hashin_shtrikman(medium: RandomMedium) -> tuple[Hexagonal, Hexagonal]:
    """Willis's lower and upper bounds for structures of aspect ratio η. They need n = 0.

    They bound the energy of every strain, and so A, C, L and N, but not F or ratios of the constants.

    Args:
        medium: the rock and the statistics of its axes.
    """
    if medium.n:
        raise ValueError(
            f"hashin_shtrikman is undefined for n = {medium.n}: the local stiffness is unbounded unless n = 0"
        )
    bounds = jax.vmap(embedded_average, (None, None, 0, None))(
        *_population(medium), _bracketing_media(medium.rock), medium.model.eta
    )
    lower, upper = (Hexagonal.from_constants(constants, medium.rock.density) for constants in bounds)
    return lower, upper
