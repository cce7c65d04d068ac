"""The self-consistent, second-order Born tensor (Jordan and Gaherty 1995, eq. 27)."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.averages.hill_tensor import hill_tensor
from effective_media.averages.iteration import raise_on_nan, stable_fixed_point
from effective_media.averages.medium import RandomMedium, failures, over_media, tilt_weights, tilted, weighted_sum
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import product
from effective_media.elasticity.tensors import MANDEL_BASIS, Hexagonal, azimuthal_average, hexagonal_mandel
from randfield.internal import fresh


def born(medium: RandomMedium, *, max_steps: int = 500, throw: bool = True) -> Hexagonal:
    """The tensor that solves C̃ = ⟨C⟩ − ⟨δC P(C̃, η) δC⟩. It does not depend on k or D.

    It is exact to second order in the contrast, and can fall outside the rigorous bounds. For n ≥ 2 there is
    usually no stable solution: that raises ConvergenceError, or gives NaN with `throw=False`.

    Args:
        medium: the rock and the statistics of its axes.
        max_steps: the most iterations to try.
        throw: whether a failure raises. If not, it gives NaN.
    """
    tensor = _born(medium, max_steps)
    message = "the Born iteration found no stable tensor: the contrast is too high, or max_steps too low"
    return raise_on_nan(tensor, failures(medium, tensor), message, throw)


def second_order_map(medium: RandomMedium) -> Float[Array, "5 5"]:
    """The matrix that takes the five constants of P to those of ⟨δC P δC⟩."""

    def sandwich(outer: Array) -> Array:
        return azimuthal_average(product(outer, fresh(MANDEL_BASIS), outer))

    weights = tilt_weights(medium.checked_xi, 2 * medium.n)
    raw = weighted_sum(weights, jax.vmap(sandwich)(tilted(medium.rock)))
    return (raw - sandwich(hexagonal_mandel(voigt(medium).constants))).T


def born_update(medium: RandomMedium) -> Callable[[Array], Array]:
    """The right side of eq. 27, as a function of the five constants of C̃."""
    mean, second_order = voigt(medium).constants, second_order_map(medium)
    return lambda constants: mean - jnp.sum(second_order * hill_tensor(constants, medium.model.eta)[None, :], axis=1)


@over_media
def _born(medium: RandomMedium, max_steps: int) -> Hexagonal:
    constants = stable_fixed_point(born_update(medium), voigt(medium).constants, max_steps)
    return Hexagonal.from_constants(constants, medium.rock.density)
