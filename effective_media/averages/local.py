"""The stiffness at a point: C(s) = |s|ⁿ × the rock's tensor about s/|s| (Jordan and Gaherty 1995, eq. 16)."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.notation import INDEX, MANDEL, PAIRS
from effective_media.elasticity.tensors import Elastic, Hexagonal, Stiffness
from randfield.internal import as_vectors, check_range, is_traced


def strength_exponent(n: float) -> float:
    """The exponent, checked. It selects a formula, so it cannot be traced."""
    if is_traced(n):
        raise ValueError("n must be a plain number, not a traced value")
    # At 60 the stiffness already spans a hundred decades, and soon after its moments overflow.
    check_range("n", n, 0, 60, include_low=True, include_high=True)
    return int(n) if n == int(n) else float(n)


def axis_and_strength(s: Array, n: float) -> tuple[list[Array], Array | float]:
    """The components of s/|s|, and |s|ⁿ. Where s is zero the axis is taken as vertical."""
    x, y, z = s[..., 0], s[..., 1], s[..., 2]
    squared = x * x + y * y + z * z
    zero = squared == 0
    squared = jnp.where(zero, 1, squared)
    inverse = jax.lax.rsqrt(squared)
    strength = jnp.where(zero, 0, squared ** (n / 2)) if n else 1.0
    return [x * inverse, y * inverse, jnp.where(zero, 1, z * inverse)], strength


def hooke(constants: Array, axis: Sequence[Array], strain: Sequence[Array]) -> list[Array]:
    """Stress in a hexagonal rock with this unit axis. Both tensors are six components, in Voigt order, unscaled."""
    A, C, F, L, N = constants
    pull = [sum(strain[INDEX[i, j]] * axis[j] for j in range(3)) for i in range(3)]
    along = sum(pull[i] * axis[i] for i in range(3))
    trace = strain[0] + strain[1] + strain[2]
    pressure = (A - 2 * N) * trace + (F - A + 2 * N) * along
    axial = (F - A + 2 * N) * trace + (A + C - 2 * F - 4 * L) * along
    partner = [2 * (L - N) * pull[i] + axial / 2 * axis[i] for i in range(3)]
    return [
        2 * N * component + axis[i] * partner[j] + axis[j] * partner[i] + (pressure if i == j else 0)
        for component, (i, j) in zip(strain, PAIRS, strict=True)
    ]


def stiffness_field(rock: Elastic, s: Float[ArrayLike, "*batch 3"], n: float = 0) -> Float[Array, "*batch 6 6"]:
    """The Voigt matrix in GPa at each point of a field of axes, in the field's precision.

    A zero vector has no direction. It counts as vertical, and for n > 0 has no stiffness. NaN gives NaN.

    Args:
        rock: the rock's tensor in GPa, with its axis along z.
        s: the axes, (..., 3).
        n: the strength exponent: the stiffness scales as |s|ⁿ.

    Returns:
        Voigt matrices (..., 6, 6).

    Examples:
        >>> from effective_media import material
        >>> round(float(stiffness_field(material("olivine"), [1.0, 0.0, 0.0])[0, 0]), 1)
        320.5
    """
    return _stiffness_field(as_hexagonal(rock), as_vectors("s", s), strength_exponent(n))


@jax.jit(static_argnums=2)
def _stiffness_field(rock: Hexagonal, s: Array, n: float) -> Array:
    axis, strength = axis_and_strength(s[..., None, :], n)
    unit_strains = np.diag(1 / MANDEL**2).astype(s.dtype).reshape(6, *[1] * (s.ndim - 1), 6)
    rows = hooke(rock.constants.astype(s.dtype), axis, list(unit_strains))
    return jnp.stack([strength * row for row in rows], axis=-2)


def mean_stiffness(rock: Elastic, s: Float[ArrayLike, "nx ny nz 3"], n: float = 0) -> Stiffness:
    """The Voigt average of one realisation, without forming its tensors.

    Args:
        rock: the rock's tensor in GPa, with its axis along z.
        s: the axes, (nx, ny, nz, 3).
        n: the strength exponent: the stiffness scales as |s|ⁿ.
    """
    s = as_vectors("s", s)
    if s.ndim != 4:
        raise ValueError(f"s must have shape (nx, ny, nz, 3), not {s.shape}")
    mean = _mean_stiffness(as_hexagonal(rock), s, strength_exponent(n))
    if n and not is_traced(mean) and not np.isfinite(mean.matrix).all() and jnp.isfinite(s).all():
        raise ValueError(f"n = {n} makes the stiffness overflow {s.dtype}: use a smaller n")
    return mean


@jax.jit(static_argnums=2)
def _mean_stiffness(rock: Hexagonal, s: Array, n: float) -> Stiffness:

    def plane_sum(y: Array) -> Array:
        plane = jax.lax.dynamic_index_in_dim(s, y, axis=1, keepdims=False)
        return _stiffness_field(rock, plane, n).astype(float).mean(axis=1)

    # x may be sharded, so it is summed last, in a single exchange.
    total = jax.lax.fori_loop(0, s.shape[1], lambda y, total: total + plane_sum(y), jnp.zeros((len(s), 6, 6)))
    return Stiffness(total.mean(axis=0) / s.shape[1], rock.density)
