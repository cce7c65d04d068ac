"""The semivariogram of a gridded field."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from randfield.parameters import check_range


def semivariogram(field: Float[ArrayLike, "nx ny nz"], axis: int, lags: ArrayLike) -> Float[Array, " lags"]:
    """Half the mean squared difference between points that are `lags` cells apart along an axis.

    For a field of unit variance its expected value is 1 − ρ, in a box of any size.

    >>> semivariogram(jnp.arange(4.0).reshape(4, 1, 1), 0, [1, 2]).tolist()
    [0.5, 2.0]
    """
    field = jnp.asarray(field)
    check_range("lags", lags, 0, field.shape[axis], include_low=True)
    return _semivariogram(field, axis, jnp.atleast_1d(jnp.asarray(lags, dtype=int)))


@jax.jit(static_argnums=1)
def _semivariogram(field: Array, axis: int, lags: Array) -> Array:
    n = field.shape[axis]
    others = [other for other in range(field.ndim) if other != axis % field.ndim]

    def at_lag(lag: Array) -> Array:
        by_start = jnp.mean((jnp.roll(field, -lag, axis) - field) ** 2, axis=others)
        return jnp.sum(jnp.where(jnp.arange(n) < n - lag, by_start, 0)) / (2 * (n - lag))

    return jax.lax.map(at_lag, lags)
