"""Hill's tensor P: the strain that a unit polarisation causes in a spheroid of aspect ratio η."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.averages.medium import colatitudes


def hill_tensor(constants: Float[Array, "5"], eta: Array) -> Float[Array, "5"]:
    """P1111, P3333, P1133, P2323 and P1212 in a hexagonal medium: the mean of sym[n (n·C·n)⁻¹ n]."""
    A, C, F, L, N = constants
    across, along, weight = colatitudes(eta, reach=12.0)
    s2, c2 = across / (across + along), along / (across + along)
    # For n in the x-z plane the Christoffel matrix splits into a 2×2 block (P and SV) and a number (SH).
    block = weight / (A * L * s2 * s2 + (A * C - F * (F + 2 * L)) * s2 * c2 + C * L * c2 * c2)
    shear = weight / (N * s2 + L * c2)
    ss, sc, cc = (jnp.sum(block * moment) for moment in (s2 * s2, s2 * c2, c2 * c2))
    p1111, p3333, p1133 = L * ss + C * sc, A * sc + L * cc, -(F + L) * sc
    p1313 = (A * ss - 2 * F * sc + C * cc) / 4
    p1212, p2323 = jnp.sum(shear * s2) / 4, jnp.sum(shear * c2) / 4
    # The average over azimuth.
    return jnp.stack([3 * p1111 / 8 + p1212 / 2, p3333, p1133 / 2, (p1313 + p2323) / 2, p1111 / 8 + p1212 / 2])
