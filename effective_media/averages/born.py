"""The self-consistent, second-order Born tensor (Jordan and Gaherty 1995, eq. 27)."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.averages.iteration import raise_on_nan, stable_fixed_point
from effective_media.averages.medium import RandomMedium, failures, over_media, weighted_sum
from effective_media.averages.symmetry import Upright, symmetry_of
from effective_media.averages.voigt_reuss import mean_constants
from randfield.internal import HIGHEST


def born(medium: RandomMedium, *, max_steps: int = 500, throw: bool = True) -> Any:
    """The tensor that solves C̃ = ⟨C⟩ − ⟨δC P(C̃, η) δC⟩. It does not depend on k or D.

    It is exact to second order in the contrast, and can fall outside the rigorous bounds. For n ≥ 2 there is
    usually no stable solution: that raises ConvergenceError, or gives NaN with `throw=False`.

    Args:
        medium: the rock and the statistics of its axes.
        max_steps: the most iterations to try.
        throw: whether a failure raises. If not, it gives NaN.

    Returns:
        A `Hexagonal`; or for a `Triaxial` model a `Stiffness`, with all 21 constants.
    """
    tensor = _born(medium, max_steps)
    message = "the Born iteration found no stable tensor: the contrast is too high, or max_steps too low"
    return raise_on_nan(tensor, failures(medium, tensor), message, throw)


def second_order_map(medium: RandomMedium) -> Float[Array, "constants constants"]:
    """The matrix that takes the constants of P to those of ⟨δC P δC⟩."""
    symmetry = symmetry_of(medium)
    (local, weight), mean = symmetry.moments(2 * medium.n), symmetry.mandel(mean_constants(symmetry))
    basis = symmetry.mandel(jnp.eye(symmetry.size))

    def sandwich(left: Array, right: Array) -> Array:
        """The constants of Σ left P right, over the nodes, for each P of the basis."""
        return symmetry.constants(jnp.einsum("nab,pbc,ncd->pad", left, basis, right, precision=HIGHEST))

    if isinstance(symmetry, Upright):  # its nodes are few and do not move with ξ, so a sweep shares their products
        raw = weighted_sum(weight, jax.vmap(sandwich)(local[:, None], local[:, None]))
    else:
        raw = sandwich(weight[:, None, None] * local, local)
    return (raw - sandwich(mean[None], mean[None])).T


def born_update(medium: RandomMedium) -> Callable[[Array], Array]:
    """The right side of eq. 27, as a function of the constants of C̃."""
    symmetry, second_order = symmetry_of(medium), second_order_map(medium)
    mean = mean_constants(symmetry)
    return lambda constants: mean - jnp.sum(second_order * symmetry.hill(constants)[None, :], axis=1)


@over_media
def _born(medium: RandomMedium, max_steps: int) -> Any:
    symmetry = symmetry_of(medium)
    return symmetry.tensor(
        stable_fixed_point(born_update(medium), mean_constants(symmetry), symmetry.stable, max_steps)
    )
