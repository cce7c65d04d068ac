"""The semivariogram of a gridded field."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import array_library, is_traced, with_gaps
from randfield.arguments.ranges import check_range
from randfield.devices.programs import program


def semivariogram(field: Float[ArrayLike, "nx ny nz"], axis: int, lags: ArrayLike) -> Float[Array, " lags"]:
    """Half the mean squared difference between points that are `lags` cells apart along an axis.

    For a field of unit variance its expected value is 1 − ρ, in a box of any size. NaN and masked cells are gaps:
    only pairs of present points count, and a lag that has none gives NaN.

    Args:
        field: a scalar field (nx, ny, nz).
        axis: 0, 1 or 2 for x, y or z.
        lags: whole numbers of cells, (lags,).

    Returns:
        One value for each lag, in the field's unit squared.

    Examples:
        >>> semivariogram(jnp.arange(4.0).reshape(4, 1, 1), 0, [1, 2]).tolist()
        [0.5, 2.0]
    """
    field = with_gaps(field) if hasattr(field, "shape") else np.asarray(field)
    check_range("lags", lags, 0, field.shape[axis], include_low=True)
    if not is_traced(lags) and np.any(np.mod(lags, 1)):
        raise ValueError(f"lags = {lags} must be whole numbers of cells, not distances")
    return _semivariogram(field, axis, array_library(lags).atleast_1d(lags).astype(int))


@program(1, effort=3)
def _semivariogram(field: Array, axis: int, lags: Array) -> Array:
    field, n = field * 1.0, field.shape[axis]
    others = [other for other in range(field.ndim) if other != axis % field.ndim]

    def at_lag(lag: Array) -> Array:
        step = jnp.roll(field, -lag, axis) - field
        present = ~jnp.isnan(step)
        squares, pairs = (
            jnp.sum(jnp.where(jnp.arange(n) < n - lag, jnp.mean(part, axis=others, dtype=field.dtype), 0))
            for part in (jnp.where(present, step, 0) ** 2, present)
        )
        return squares / (2 * pairs)

    return jax.lax.map(at_lag, lags)
