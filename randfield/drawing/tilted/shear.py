"""The wide terms of a non-periodic box, as Fourier modes in sheared coordinates.

With A = R Rᵀ and R triangular, every term factorises in X = x·R. Each X has wavenumbers that crowd toward zero, so
one product of three rules serves all the terms, however far beyond the box they reach. The first X mixes all three of
the grid's axes, the second two and the last one, so the sum over modes is three matrix products with phases between.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from randfield.devices.precision import HIGHEST
from randfield.drawing import noise
from randfield.drawing.mixture import sum_of_products

BLOCK = 16  # first wavenumbers at a time, which bounds the memory
_BAND = 7.0  # t p² at the last wavenumber, for the narrowest term
# A rule has (extent + crowding/√(p² + centre²))/2π wavenumbers to a unit of p. These values hold its error under 1e-4.
_CROWDING, _CENTRE = 9.0, 0.8


class Shear(NamedTuple):
    """The order of the grid's axes, from the thinnest; R in that order; and the box's shape and its extent in X."""

    order: tuple[int, ...]
    root: np.ndarray
    shape: np.ndarray
    extent: np.ndarray

    @classmethod
    def of(cls, form: np.ndarray, axes: tuple[int, ...], shape: tuple[int, ...]) -> "Shear":
        """Pivoting keeps each shear under one cell a cell. `form` is A over the `axes` that have several points."""
        rest, order, root = np.zeros((3, 3)), [], np.zeros((3, 3))
        rest[np.ix_(axes, axes)] = form
        for column in range(len(axes)):
            # Equal entries, as at a dip of 45°, must give the same order at any precision.
            order.append(int(np.argmax(rest.diagonal() > 0.999 * rest.diagonal().max())))
            root[:, column] = rest[order[-1]] / np.sqrt(rest[order[-1], order[-1]])
            rest = rest - np.outer(root[:, column], root[:, column])
        order += [axis for axis in range(3) if axis not in axes]
        root, cells = np.tril(root[order]), np.array(shape)[order]
        return cls(tuple(order), root, cells, (cells - 1) @ np.abs(root))

    def counts(self, least_t: float) -> list[int]:
        """How many wavenumbers each X needs. The first keeps only its positive ones."""
        first, *others = (math.ceil(_rank(math.sqrt(_BAND / least_t), extent)) for extent in self.extent)
        return [-(-first // BLOCK) * BLOCK, *(2 * n if e else 1 for n, e in zip(others, self.extent[1:], strict=True))]


def _rank(p: Any, extent: float) -> Any:
    return (extent * p + _CROWDING * np.arcsinh(p / _CENTRE)) / (2 * np.pi)


def _rule(extent: float, ranks: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumbers of these ranks, and each term's share of variance in them: (terms, ranks)."""
    if not extent:
        return np.zeros(1), np.ones((t.size, 1))
    p = np.zeros(ranks.size)
    for _ in range(60):  # Newton's method, which cannot overshoot from zero
        density = (extent + _CROWDING / np.hypot(p, _CENTRE)) / (2 * np.pi)
        p = p + (ranks - _rank(p, extent)) / density
    return p, np.sqrt(t[:, None] / np.pi) * np.exp(-t[:, None] * p**2) / density


class Modes(NamedTuple):
    """The terms' variances along each X; and the phases of each X's wavenumbers along the axes that it mixes."""

    weights: Array
    shares: list[Any]
    phases: list[list[Any]]


def wide_modes(shear: Shear, t: np.ndarray, weights: np.ndarray, dtype: Any, origin: Any = (0, 0, 0)) -> Modes:
    """The modes of some terms, with phases measured from the cell `origin`."""
    cells = [np.arange(n) - origin[axis] for n, axis in zip(shear.shape, shear.order, strict=True)]
    shares, phases = [], []
    for i, count in enumerate(shear.counts(t.min())):
        p, share = _rule(shear.extent[i], np.arange(count) + 0.5 - bool(i) * count / 2, t)
        shares.append(share.astype(dtype))
        turns = (np.exp(1j * shear.root[j, i] * np.outer(p, cells[j])) for j in range(i, 3))
        phases.append([turn.astype(np.result_type(dtype, np.complex64)) for turn in turns])
    return jax.device_put(Modes((2 * weights).astype(dtype), shares, phases))


def _summed(modes: Modes, order: tuple[int, ...], coefficients: Callable[[Array, Array], Array]) -> Array:
    """The real part of the sum over modes, whose coefficients are a function of a block's number and its variances."""
    (second, second_shear), (third,) = modes.phases[1:]

    def add(block: Array, total: Array) -> Array:
        share, first, *shears = (
            jax.lax.dynamic_slice_in_dim(part, BLOCK * block, BLOCK) for part in (modes.shares[0].T, *modes.phases[0])
        )
        part = coefficients(block, sum_of_products(modes.weights, [modes.shares[1], share.T, modes.shares[2]]))
        part = jnp.tensordot(part, third, 1, precision=HIGHEST) * second_shear[:, None] * shears[1][None]
        part = jnp.tensordot(second.T, part, 1, precision=HIGHEST) * shears[0].T[..., None]
        waves, parts = jnp.concatenate([first.real, -first.imag]), jnp.concatenate([part.real, part.imag], axis=1)
        return total + jnp.einsum("ax,yaz->xyz", waves, parts, precision=HIGHEST)

    empty = jnp.zeros([phase.shape[1] for phase in modes.phases[0]], modes.weights.dtype)
    return jax.lax.fori_loop(0, len(modes.phases[0][0]) // BLOCK, add, empty).transpose(np.argsort(order))


def wide_field(modes: Modes, order: tuple[int, ...], seed: noise.Seed) -> Array:
    """One realisation of the wide terms."""

    def drawn(block: Array, variance: Array) -> Array:
        parts = noise.normal_pairs(seed, (16 + 2 * block, 17 + 2 * block), variance.shape)  # past the FFT's streams
        return jax.lax.complex(*(jnp.sqrt(variance) * part for part in parts))

    return _summed(modes, order, drawn)


@jax.jit(static_argnums=1)
def wide_covariance(modes: Modes, order: tuple[int, ...]) -> Array:
    """Their covariance between the origin of the phases and every cell."""
    return _summed(modes, order, lambda block, variance: jax.lax.complex(variance, 0 * variance))
