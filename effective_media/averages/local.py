"""The stiffness at a point: C(s) = |s|ⁿ × the rock's tensor about s/|s| (Jordan and Gaherty 1995, eq. 16)."""

import itertools
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.notation import INDEX, MANDEL, PAIRS
from effective_media.elasticity.tensors import Elastic, Hexagonal, Stiffness
from randfield.internal import HIGHEST, as_vectors, check_range, fresh, is_traced, program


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


def hooke(constants: Any, axis: Sequence[Any], strain: Sequence[Any]) -> list[Array]:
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


def _quadratics(axis: Sequence[Any]) -> list[Any]:
    return [axis[i] * axis[j] for i, j in PAIRS]


@cache
def _quartic_basis() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On the unit sphere the stiffness is linear in the rock's five constants, and in the axis's 15 quartic monomials.

    This gives the two quadratics that make each monomial, and the coefficients (5, 15, 36), fitted to `hooke`.
    """
    products = {tuple(sorted(PAIRS[a] + PAIRS[b])): (a, b) for a in range(6) for b in range(6)}
    first, second = np.array(list(products.values())).T
    axis = np.array([point for point in itertools.product(range(-2, 3), repeat=3) if any(point)], dtype=float).T
    axis /= np.linalg.norm(axis, axis=0)
    quadratics, strains = np.array(_quadratics(list(axis))), list(np.diag(1 / MANDEL**2)[:, :, None])
    stiffness = np.array([hooke(constants, list(axis), strains) for constants in np.eye(5)]).reshape(5, 36, -1)
    # The coefficients are whole numbers.
    return first, second, np.round(stiffness @ np.linalg.pinv(quadratics[first] * quadratics[second])).swapaxes(1, 2)


def _from_monomials(rock: Hexagonal, monomials: Sequence[Array]) -> Float[Array, "*batch 6 6"]:
    """A sum and not a matrix product, so that it is one pass over the result with nothing stored on the way."""
    shape, basis = monomials[0].shape, fresh(_quartic_basis()[2])
    coefficients = jnp.tensordot(rock.constants, basis, 1, precision=HIGHEST).astype(monomials[0].dtype)
    terms = (monomial.reshape(-1, 1) * row[None] for monomial, row in zip(monomials, coefficients, strict=True))
    return reduce(jnp.add, terms).reshape(*shape, 6, 6)


def _monomials(s: Array, n: float) -> list[Array]:
    (axis, strength), (first, second, _) = axis_and_strength(s, n), _quartic_basis()
    q = _quadratics(axis)
    return [strength * q[a] * q[b] for a, b in zip(first, second, strict=True)]


@jax.jit(static_argnums=2)
def _stiffness_field(rock: Hexagonal, s: Array, n: float) -> Array:
    return _from_monomials(rock, _monomials(s, n))


def column_stiffness(rock: Hexagonal, s: Float[Array, "nx ny nz 3"], n: float) -> Float[Array, "nx ny 6 6"]:
    """The mean Voigt matrix down each column of a field of axes."""
    return _from_monomials(rock, [monomial.mean(axis=2) for monomial in _monomials(s, n)])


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


@program(2, effort=3)
def _mean_stiffness(rock: Hexagonal, s: Array, n: float) -> Stiffness:
    """It needs only the axes' fourth moments, which are one small matrix product for each line of points."""
    first, second, _ = _quartic_basis()
    rows = max(count for count in range(1, 33) if s.shape[1] % count == 0)  # so that a slab stays in the cache

    def add_slab(slab: Array, total: Array) -> Array:
        axis, strength = axis_and_strength(jax.lax.dynamic_slice_in_dim(s, rows * slab, rows, axis=1), n)
        q = jnp.stack(_quadratics(axis), axis=1).reshape(len(s), 6, -1)
        weighted = q * jnp.reshape(strength, (len(s), 1, -1)) if n else q
        return total + jnp.einsum("xap,xbp->xab", weighted, q, precision=HIGHEST)

    # x may be sharded, so it is summed last, in a single exchange.
    total = jax.lax.fori_loop(
        0, s.shape[1] // rows, add_slab, jnp.zeros((len(s), 6, 6), jnp.result_type(float, s.dtype))
    )
    moments = total.mean(axis=0)[first, second] / (s.shape[1] * s.shape[2])
    return Stiffness(_from_monomials(rock, list(moments)), rock.density)
