"""The exact spectrum of Gaussian terms exp(−xᵀAx/4t) on a periodic lattice, for any matrix A. Lags are in cells.

As in Ewald's method, the thin terms are summed over images in space and the others over aliases in Fourier space.
Either sum is one function of a quadratic form, which is read from a table.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

_DECAY = 14.0  # a sum ends where its terms have fallen by e to this power
_TABLE = 2**15  # points, between which a straight line errs by under 1e-7
_MOST_READINGS = 5e9  # of the tables: about a minute on a CPU


def _table(rates: np.ndarray, weights: np.ndarray, least: float) -> tuple[float, float, np.ndarray, float]:
    """Σ weight × exp(−rate × r²): the first ln r², its step, the values from r² = least, and the value at zero."""
    places = np.linspace(math.log(least) - 1e-3, math.log(max(least * 2, 40 / rates.min())), _TABLE)
    values = sum(weight * np.exp(-rate * np.exp(places)) for rate, weight in zip(rates, weights, strict=True))
    return places[0], places[1] - places[0], np.append(np.asarray(values)[:-1], 0), weights.sum()


@jax.jit(static_argnums=(3, 4))
def _folded(table: tuple, root: Array, copies: Array, periods: tuple[int, ...], kept: tuple[int, ...]) -> Array:
    """The table at |x·root|², summed over so many periods about the origin along each axis."""
    start, step, values, at_zero = table

    def add(number: Array, total: Array) -> Array:
        parts = []
        for axis, (n, count) in enumerate(zip(periods, kept, strict=True)):
            number, copy = jnp.divmod(number, copies[axis])
            half = copies[axis] * n // 2
            parts.append((jnp.arange(count) + half) % n - half + n * copy)
        axes = jnp.ix_(*parts)
        squared = sum(sum(x * root[i, j] for i, x in enumerate(axes)) ** 2 for j in range(len(axes)))
        place = jnp.clip((jnp.log(squared) - start) / step, 0, _TABLE - 1)
        below = jnp.minimum(place.astype(np.int32), _TABLE - 2)
        low, high = (values.at[index].get(mode="promise_in_bounds") for index in (below, below + 1))
        return total + jnp.where(squared == 0, at_zero, low + (place - below) * (high - low))

    return jax.lax.fori_loop(0, copies.prod(), add, jnp.zeros(kept))


def _division(form: np.ndarray, t: np.ndarray, periods: tuple[int, ...]) -> tuple[Any, Any, Any]:
    """The cheapest choice of thin terms, with the images that they need and the aliases that the others do."""
    options = []
    for count in range(t.size + 1):  # the widths descend
        reach = np.sqrt(4 * _DECAY * t[count:].max(initial=0) * np.linalg.inv(form).diagonal())
        band = np.sqrt(_DECAY * form.diagonal() / t[:count].min(initial=np.inf))
        images, aliases = np.ceil(2 * reach / periods), np.ceil(band / np.pi)
        options.append((images.prod() + aliases.prod() / 2, count, images, aliases))
    cost, count, images, aliases = min(options, key=lambda option: option[0])
    if cost * math.prod(periods) > _MOST_READINGS:
        raise ValueError(
            "these structures are too thin for their length to be drawn askew to this grid: lessen the ratio of their "
            "lengths, or lay the grid along them"
        )
    return np.arange(t.size) >= count, images.astype(int), aliases.astype(int)


def lattice_spectrum(form: np.ndarray, t: np.ndarray, weights: np.ndarray, periods: tuple[int, ...]) -> Array:
    """The discrete Fourier transform of the terms, wrapped onto the lattice, with the last axis halved."""
    thin, images, aliases = _division(form, t, periods)
    half = (*periods[:-1], periods[-1] // 2 + 1)
    spectrum = jnp.zeros(half)
    if thin.any():
        table = _table(1 / (4 * t[thin]), weights[thin], np.linalg.eigvalsh(form)[0])
        spectrum += jnp.fft.rfftn(_folded(table, np.linalg.cholesky(form), images, periods, periods)).real
    if not thin.all():
        dual = np.linalg.inv(form) * np.outer(*[2 * np.pi / np.array(periods)] * 2)
        volumes = weights * np.sqrt((4 * np.pi * t) ** len(form) / np.linalg.det(form))
        table = _table(t[~thin], volumes[~thin], np.linalg.eigvalsh(dual)[0])
        spectrum += _folded(table, np.linalg.cholesky(dual), aliases, periods, half)
    return jnp.maximum(spectrum, 0)
