"""The correlation between very many pairs of points, in float64, from a table.

The leading bits of r² are the place in the table, so no logarithm is needed. Call these with float64 turned on.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

_BITS = 12  # of the mantissa; a straight line between entries then errs by 1e-8 of 1 − ρ
JITTER = 1e-12  # for the diagonal of a matrix of these, against rounding
_LEAST, _MOST = -110, 12  # powers of two in r², beyond which points are one, or independent
_FIRST = (1023 + _LEAST) << _BITS


def correlation_table(nu: float) -> Float[Array, " entries"]:
    """ρ at every r² whose mantissa has `_BITS` bits."""
    from scipy.special import gamma, kv

    r = np.sqrt(((_FIRST + np.arange(((_MOST - _LEAST) << _BITS) + 1)) << (52 - _BITS)).view(np.float64))
    return jnp.asarray(np.minimum(2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r), 1))


def correlation_at(table: Array, squared: Array) -> Array:
    """ρ at these r²."""
    bits = jax.lax.bitcast_convert_type(jnp.clip(squared, 2.0**_LEAST, 2.0**_MOST * (1 - 1e-9)), np.int64)
    place, rest = (
        (bits >> (52 - _BITS)).astype(np.int32) - _FIRST,
        (bits >> (22 - _BITS) & (2**30 - 1)).astype(np.int32),
    )
    low, high = (table.at[index].get(mode="promise_in_bounds") for index in (place, place + 1))
    return jnp.where(squared == 0, 1, low + rest * 2.0**-30 * (high - low))


@jax.jit
def between(table: Array, first: Float[Array, "*batch m 3"], second: Float[Array, "*batch n 3"]) -> Array:
    """The matrices (..., m, n) of ρ, for positions in correlation lengths."""
    x, y, z = (first[..., :, None, i] - second[..., None, :, i] for i in range(3))
    return correlation_at(table, x**2 + y**2 + z**2)
