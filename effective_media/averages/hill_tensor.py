"""Hill's tensor P: the strain that a unit polarisation causes in an ellipsoid."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.averages.medium import colatitudes
from effective_media.elasticity.notation import from_mandel, from_rank4, product, to_mandel, to_rank4


def hill_tensor(constants: Float[Array, "5"], eta: Array) -> Float[Array, "5"]:
    """P1111, P3333, P1133, P2323 and P1212 for a spheroid in a hexagonal medium: the mean of sym[n (n·C·n)⁻¹ n]."""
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


def general_hill_tensor(
    mandel: Float[Array, "6 6"], normals: Float[Array, "nodes 3"], weight: Array
) -> Float[Array, "6 6"]:
    """The same mean in any medium, as a Mandel matrix, over these values of n."""
    unit = normals / jnp.linalg.norm(normals, axis=1, keepdims=True)
    dyads = (unit[:, :, None] * unit[:, None]).reshape(-1, 9)
    christoffel = product(to_rank4(from_mandel(mandel)).transpose(0, 2, 1, 3).reshape(9, 9), dyads.T).reshape(3, 3, -1)
    # A symmetric 3×3 inverse is its rows' cross products over its determinant, which is much quicker than LAPACK's.
    cofactors = jnp.stack([jnp.cross(christoffel[i - 2], christoffel[i - 1], axis=0) for i in range(3)])
    inverse = cofactors.reshape(9, -1) * (weight / jnp.sum(cofactors[0] * christoffel[0], axis=0))[None]
    mean = product(inverse, dyads).reshape(3, 3, 3, 3).transpose(0, 2, 1, 3)
    mean = mean + mean.swapaxes(0, 1)
    return to_mandel(from_rank4(mean + mean.swapaxes(2, 3)) / 4)
