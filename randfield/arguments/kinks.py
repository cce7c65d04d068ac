"""Derivatives at points where a function is not smooth."""

from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def no_second_derivative(variable: Array, at: Array, message: str) -> Array:
    """Zeros to add to a result, so that differentiating it twice in `variable` raises if `at` holds anywhere.

    Values, first derivatives and derivatives in anything else carry no check.
    """
    return jnp.zeros_like(variable)


@no_second_derivative.defjvp
def _first(message: str, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    variable, at = primals
    return no_second_derivative(variable, at, message), _slope(variable, at, message) * tangents[0]


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _slope(variable: Array, at: Array, message: str) -> Array:
    return jnp.zeros_like(variable)


@_slope.defjvp
def _second(message: str, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    variable, at = primals
    # The check is on a factor and not on the tangent, since reverse mode could not transpose it.
    zero = eqx.error_if(jnp.zeros_like(variable), at.any(), message)
    return zero, zero * tangents[0]


def root_of_square(squared: Array, noise: Array | float) -> Array:
    """A length from its square. Within `noise` of zero its derivatives are zero: the mean of the two sides' slopes."""
    kink = squared <= noise**2
    return jnp.where(kink, jnp.sqrt(jax.lax.stop_gradient(squared)), jnp.sqrt(jnp.where(kink, 1, squared)))
