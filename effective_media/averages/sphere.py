"""Quadrature over the direction of a Gaussian vector with any covariance."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.elasticity.notation import product
from randfield.internal import lower_root

_NODES = 48  # in each of two angles; the averages then keep eight digits for ratios of sizes up to 100
_MARGIN = 2.5  # in log tan, beyond the angles at which anything changes
_TAIL = 7  # nodes on either side, which are spread out to where the weight is nothing


def _angles(log_ratio: Array) -> tuple[Array, Array, Array]:
    """Cosines, sines and weights on a quarter turn: the trapezoid rule in log tan, with its tails stretched.

    The weight changes near 45°, and the integrand where the tangent is the ratio of two sizes.
    """
    x, inner = np.arange(_NODES) - (_NODES - 1) / 2, (_NODES - 1) / 2 - _TAIL
    step, growth = (log_ratio / 2 + _MARGIN) / inner, 0.42
    stretch = 16 / np.sinh(growth * x[-1])
    log_tan = log_ratio / 2 + step * x + stretch * np.sinh(growth * x)
    cosine, sine = (jnp.sqrt(jax.nn.sigmoid(sign * log_tan)) for sign in (-2, 2))
    return cosine, sine, cosine * sine * (step + stretch * growth * np.cosh(growth * x))


def directions(covariance: Float[Array, "3 3"]) -> tuple[Float[Array, "nodes 3"], Float[Array, " nodes"]]:
    """Values of s/|u|, where s has this covariance and u is white, and their probabilities. ±s count as one.

    Eigenvectors have no derivative where sizes are equal. So their frame is frozen, and a Cholesky factor moves in it.
    """
    values, frame = jnp.linalg.eigh(jax.lax.stop_gradient(covariance))
    log_sizes, frame = jnp.log(values[::-1]) / 2, frame[:, ::-1]
    pole, out, polar = _angles(log_sizes[0] - log_sizes[2])
    cosine, sine, around = _angles(log_sizes[1] - log_sizes[2])
    octant = jnp.stack([jnp.outer(pole, 1 + 0 * sine), jnp.outer(out, cosine), jnp.outer(out, sine)], axis=-1)
    white = (octant.reshape(1, -1, 3) * np.array([[1.0, 1, 1], [1, -1, 1], [1, 1, -1], [1, -1, -1]])[:, None]).reshape(
        -1, 3
    )
    weight = jnp.tile(jnp.outer(polar * out, around).ravel(), 4)
    return product(white, lower_root(product(frame.T, covariance, frame)).T, frame.T), weight / weight.sum()
