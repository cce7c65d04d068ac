"""The isotropic, hexagonal and harmonic parts of a tensor."""

import warnings
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.notation import frame, product, rotate_matrix, to_mandel, unit_vectors
from effective_media.elasticity.tensors import Elastic, Hexagonal, azimuthal_average, hexagonal_mandel
from randfield.internal import HIGHEST, describe, is_traced, root_of_square

# Jordan and Gaherty (1995), eq. 15: A, C, F, L, N from H4, H2, H0, h2, h0.
_FROM_HARMONICS = np.array(
    [[3, 6, 3, 0, 0], [8, -12, 3, 0, 0], [-4, -1, 1, -1, 1], [-4, -1, 1, 0.5, -0.5], [1, 2, 1, -1, -0.5]]
)


class Harmonics(NamedTuple):
    """Backus's harmonic coefficients of a hexagonal tensor, in GPa (Jordan and Gaherty 1995, eqs. 12 to 15).

    Attributes:
        H4: of degree 4.
        H2: of degree 2, in the totally symmetric part.
        H0: of degree 0, likewise.
        h2: of degree 2, in the rest.
        h0: of degree 0, likewise.
    """

    H4: Array
    H2: Array
    H0: Array
    h2: Array
    h0: Array

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(self._fields, "GPa"))

    def tensor(self, density: ArrayLike | None = None) -> Hexagonal:
        """The tensor that has these coefficients."""
        stacked = jnp.stack(jnp.broadcast_arrays(*self), axis=-1)
        return Hexagonal.from_constants(jnp.tensordot(stacked, _FROM_HARMONICS.T, 1, precision=HIGHEST), density)


def harmonics(tensor: Hexagonal) -> Harmonics:
    """Backus's harmonic coefficients. H0 and h0 are the isotropic part.

    Args:
        tensor: a hexagonal tensor, in GPa.
    """
    stacked = jnp.tensordot(tensor.constants, np.linalg.inv(_FROM_HARMONICS).T, 1, precision=HIGHEST)
    return Harmonics(*jnp.unstack(stacked, axis=-1))


def isotropic_part(tensor: Elastic) -> Hexagonal:
    """The nearest isotropic tensor, which is the Voigt average over all orientations.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
    """
    return Hexagonal.isotropic(tensor.bulk_modulus, tensor.shear_modulus, tensor.density)


class HexagonalPart(NamedTuple):
    """A tensor averaged about an axis.

    Attributes:
        tensor: the average, with that axis turned to z.
        axis: a unit vector, (3,).
        dropped: the norm of what the average removes, over the norm of all the anisotropy.
    """

    tensor: Hexagonal
    axis: Float[Array, "3"]
    dropped: Array

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(self._fields, ""))


def hexagonal_part(tensor: Elastic, axis: Float[ArrayLike, "3"] | None = None) -> HexagonalPart:
    """Average one tensor over all turns about `axis`, or else about the axis that keeps the most anisotropy.

    An isotropic tensor has no best axis, and is given z, also for derivatives. Where `dropped` is zero, so are its own.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        axis: a direction (3,), or None for the best one.
    """
    return _hexagonal_part(tensor, None if axis is None else unit_vectors("axis", axis))


def _about(matrix: Array, axis: Array) -> Array:
    return azimuthal_average(to_mandel(rotate_matrix(matrix, frame(axis).T)))


def _lost(matrix: Array, axis: Array) -> Array:
    turned = to_mandel(rotate_matrix(matrix, frame(axis).T))
    return jnp.sum((turned - hexagonal_mandel(azimuthal_average(turned))) ** 2)


@jax.jit
def _hexagonal_part(tensor: Elastic, axis: Array | None) -> HexagonalPart:
    # Scaling the anisotropy to norm one makes the search independent of units and of its strength.
    anisotropy = (tensor.matrix - isotropic_part(tensor).matrix) / tensor.shear_modulus
    squared = jnp.sum(to_mandel(anisotropy) ** 2)
    isotropic = squared < (100 * jnp.finfo(squared.dtype).eps) ** 2
    anisotropy /= jnp.sqrt(jnp.where(isotropic, 1, squared))
    if axis is None:
        axis = jnp.where(isotropic, np.array([0.0, 0, 1]), _best_axis(anisotropy))
    # The scaling has magnified the tensor's rounding as well.
    noise = 100 * jnp.finfo(squared.dtype).eps / jnp.sqrt(jnp.where(isotropic, 1, jnp.minimum(squared, 1)))
    dropped = jnp.where(isotropic, 0, root_of_square(_lost(anisotropy, axis) + 1e-30, noise))
    return HexagonalPart(Hexagonal.from_constants(_about(tensor.matrix, axis), tensor.density), axis, dropped)


def _best_axis(anisotropy: Array) -> Array:
    """The best of 2,000 directions spread over a hemisphere, polished by Newton's method."""
    count = np.arange(2000)
    z, longitude = (count + 0.5) / count.size, count * np.pi * (3 - np.sqrt(5))
    trials = np.stack([np.sqrt(1 - z**2) * np.cos(longitude), np.sqrt(1 - z**2) * np.sin(longitude), z], axis=-1)
    start = frame(jnp.asarray(trials)[jnp.argmin(jax.vmap(_lost, (None, 0))(anisotropy, jnp.asarray(trials)))])

    def tilted(offset: Array) -> Array:
        return unit_vectors("axis", product(start, jnp.append(offset, 1)[:, None])[:, 0])

    def newton(_: int, offset: Array) -> Array:
        slope = jax.jacfwd(lambda x: _lost(anisotropy, tilted(x)))
        step = jnp.linalg.solve(jax.jacfwd(slope)(offset) + 1e-5 * jnp.eye(2), slope(offset))
        return offset - jnp.clip(step, -0.05, 0.05)

    axis = tilted(jax.lax.fori_loop(0, 8, newton, jnp.zeros(2)))
    return axis * jnp.sign(axis[jnp.argmax(jnp.abs(axis))])


def as_hexagonal(rock: Elastic, axis: Any = None) -> Hexagonal:
    """The rock as the theory needs it, with a warning if that changes it."""
    if not isinstance(rock, Elastic):
        raise ValueError(f"rock must be a Hexagonal or a Stiffness, not {type(rock).__name__}")
    if isinstance(rock, Hexagonal) and axis is None:
        return rock
    part = hexagonal_part(rock, axis)
    if not is_traced(part) and part.dropped > 1e-3:
        along = ", ".join(f"{value:.3f}" for value in np.round(part.axis, 3) + 0.0)
        warnings.warn(
            f"the rock is not hexagonal: averaging it about the axis ({along}) drops "
            f"{float(part.dropped):.0%} of its anisotropy (by norm)",
            stacklevel=3,
        )
    return part.tensor
