"""Voigt, Mandel and rank-4 forms of a stiffness, and rotations. All act on the last axes of an array."""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from randfield.internal import HIGHEST, array_library, as_real, as_vectors, check_range

PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))
INDEX = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
MANDEL = np.sqrt([1.0, 1, 1, 2, 2, 2])
_FIRST, _SECOND = np.array(PAIRS).T


def product(*matrices: ArrayLike) -> Array:
    """The product of stacks of matrices at full precision."""
    return reduce(lambda a, b: jnp.einsum("...ij,...jk->...ik", a, b, precision=HIGHEST), map(jnp.asarray, matrices))


def _scaled(matrix: ArrayLike, factor: np.ndarray) -> Array:
    matrix = jnp.asarray(matrix) * 1.0
    return matrix * jnp.broadcast_to(np.outer(factor, factor).astype(matrix.dtype), matrix.shape)


def to_mandel(voigt: Float[ArrayLike, "*batch 6 6"]) -> Float[Array, "*batch 6 6"]:
    """Mandel's form, in which products, inverses and norms of matrices are those of the tensors.

    Args:
        voigt: Voigt matrices (..., 6, 6).
    """
    return _scaled(voigt, MANDEL)


def from_mandel(mandel: Float[ArrayLike, "*batch 6 6"]) -> Float[Array, "*batch 6 6"]:
    """The Voigt matrix of a stiffness in Mandel's form.

    Args:
        mandel: Mandel matrices (..., 6, 6).
    """
    return _scaled(mandel, 1 / MANDEL)


def to_rank4(voigt: Float[ArrayLike, "*batch 6 6"]) -> Float[Array, "*batch 3 3 3 3"]:
    """The components C_ijkl of a Voigt matrix.

    Args:
        voigt: Voigt matrices (..., 6, 6).
    """
    return jnp.asarray(voigt)[..., INDEX[:, :, None, None], INDEX[None, None]]


def from_rank4(tensor: Float[ArrayLike, "*batch 3 3 3 3"]) -> Float[Array, "*batch 6 6"]:
    """The Voigt matrix of a tensor that is symmetric in ij and in kl.

    Args:
        tensor: components C_ijkl, (..., 3, 3, 3, 3).
    """
    return jnp.asarray(tensor)[..., _FIRST[:, None], _SECOND[:, None], _FIRST[None], _SECOND[None]]


def rotate_matrix(voigt: Float[ArrayLike, "*batch 6 6"], rotation: Float[ArrayLike, "3 3"]) -> Array:
    """Turn a Voigt matrix actively: what lay along v then lies along rotation @ v."""
    r = jnp.asarray(rotation)
    i, j, k, l = _FIRST[:, None], _SECOND[:, None], _FIRST[None], _SECOND[None]
    bond = r[i, k] * r[j, l] + (k != l) * r[i, l] * r[j, k]
    return product(bond, voigt, bond.T)


def unit_vectors(name: str, vectors: ArrayLike) -> Array:
    """Directions scaled to length one."""
    vectors = as_vectors(name, vectors)
    xp = array_library(vectors)
    length = xp.linalg.norm(vectors, axis=-1, keepdims=True)
    check_range(f"the length of {name}", length, 0)
    return vectors / length if xp is jnp else jax.device_put(np.asarray(vectors) / length)


def direction(incidence: ArrayLike, azimuth: ArrayLike = 0.0) -> Float[Array, "*batch 3"]:
    """The unit vector at `incidence` degrees from +z (down) and `azimuth` degrees from x (north) toward y.

    Args:
        incidence: in degrees from +z (down).
        azimuth: in degrees from x (north) toward y (east).

    Returns:
        Unit vectors, (..., 3).
    """
    xp = array_library(incidence, azimuth)
    theta, phi = xp.broadcast_arrays(xp.deg2rad(incidence), xp.deg2rad(azimuth))
    return as_real(xp.stack([xp.sin(theta) * xp.cos(phi), xp.sin(theta) * xp.sin(phi), xp.cos(theta)], axis=-1))


def rotation(axis: Float[ArrayLike, "3"], angle: ArrayLike) -> Float[Array, "3 3"]:
    """The right-handed turn by `angle` degrees about an axis. About z it takes x toward y.

    Args:
        axis: a direction (3,), of any length.
        angle: in degrees.

    Examples:
        >>> (rotation([0, 0, 1], 90.0) @ np.array([1.0, 0, 0])).round(6).tolist()
        [0.0, 1.0, 0.0]
    """
    x, y, z = unit_vectors("axis", axis)
    cross = jnp.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    radians = jnp.deg2rad(angle)
    return jnp.eye(3) + jnp.sin(radians) * cross + (1 - jnp.cos(radians)) * product(cross, cross)


def frame(axis: Float[Array, "3"]) -> Float[Array, "3 3"]:
    """A rotation that takes z to ± a unit vector, whichever points down."""
    x, y, z = jnp.where(axis[2] < 0, -axis, axis)
    h = 1 / (1 + z)
    return jnp.array([[1 - h * x * x, -h * x * y, x], [-h * x * y, 1 - h * y * y, y], [-x, -y, z]])
