"""How a tilted field's terms are shared between an FFT and sheared modes, and the field that they add up to."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array

from randfield.arguments.arrays import is_traced
from randfield.devices import slabs
from randfield.devices.capacity import require_memory, require_safe_fft
from randfield.drawing import noise
from randfield.drawing.embedding import LEAK
from randfield.drawing.mixture import FINE_STEP, FINEST_CELL, log_weights
from randfield.drawing.synthesis import inverse_transform, lags_from, random_modes
from randfield.drawing.tilted.lattice import lattice_spectrum
from randfield.drawing.tilted.shear import Modes, Shear, wide_covariance, wide_field, wide_modes
from randfield.grid import Grid
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman

_LOG_T = 3.2 - FINE_STEP * np.arange(150)  # wider terms hold under 1e-10 of the variance
_UNCORRELATED = 10.5  # lengths, at which ρ is about `LEAK` for the smoothest field
# Beside a cell of the FFT, on a CPU: the cost of a random mode, and of one complex product in a matrix product.
_MODE_COST, _PRODUCT_COST = 2.0, 0.008
_MOST_COST = 1e10


class Filters(NamedTuple):
    """All of a field that does not depend on its key."""

    periods: tuple[int, ...]
    spectrum: Array  # of the narrow terms
    shear: Shear
    wide: tuple[np.ndarray, np.ndarray]  # the widths and the weights of the others
    modes: Modes | None


def _cell_metric(model: Triaxial, grid: Grid) -> np.ndarray:
    """The metric in cells, over the axes that have several points."""
    if is_traced(model.metric):
        raise ValueError(
            "the sizes of a Triaxial field's arrays depend on its metric, so that cannot be traced here: build the "
            "model outside the transformation, or use sample_at"
        )
    whole = np.asarray(model.metric, dtype=float) * np.outer(grid.spacing, grid.spacing)
    return whole[np.ix_(grid.axes, grid.axes)]


def as_upright(model: Triaxial, grid: Grid) -> tuple[VonKarman, Grid] | None:
    """A model and a grid that give the same unit field, if the structures lie along the grid."""
    form = _cell_metric(model, grid)
    if np.any(np.abs(form - np.diag(form.diagonal())) > 1e-7 * np.sqrt(np.outer(form.diagonal(), form.diagonal()))):
        return None
    kx, ky, kz = np.sqrt(np.asarray(model.metric, dtype=float).diagonal())
    stretch = 1 if math.isclose(kx, ky, rel_tol=1e-6) else ky / kx
    return VonKarman(k=kx, eta=kz / kx, D=model.D), Grid(
        grid.shape, np.multiply(grid.spacing, [1, stretch, 1]).tolist()
    )


def _embedding(form: np.ndarray, cells: np.ndarray, shear: Shear) -> tuple[int, tuple[int, ...]]:
    """How many terms are wide, and the FFT's periods: more padding takes in more terms, and the cheapest is chosen."""
    from scipy.fft import next_fast_len

    options = []
    for count, log_t in enumerate(_LOG_T):
        reach = math.sqrt(-4 * math.log(LEAK) * math.exp(log_t)) if count else _UNCORRELATED
        periods = np.ceil(cells - 1 + np.maximum(1, reach * np.sqrt(np.linalg.inv(form).diagonal())))
        cost = periods.prod()
        if count:
            (a, b, c), (x, y, z) = map(float, shear.counts(math.exp(_LOG_T[count - 1]))), shear.shape
            cost += a * (b * c * _MODE_COST + y * z / 2 + _PRODUCT_COST * z * (b * c + b * y + x * y / 2))
        options.append((cost, count, periods))
    cost, count, periods = min(options, key=lambda option: option[0])
    if cost > _MOST_COST + 100 * cells.prod():
        raise ValueError(
            "these structures are too thin for their length to be drawn askew to a non-periodic box: lessen the ratio "
            "of their lengths, or lay the grid along them"
        )
    return count, tuple(next_fast_len(int(n), real=True) for n in periods)


@lru_cache(maxsize=1)  # the three components and an ensemble's fields share it, and it is about as large as a field
def _filters(entries: tuple[float, ...], nu: float, grid: Grid, periodic: bool, dtype: Any) -> Filters:
    form, cells = np.reshape(entries, (len(grid.axes), -1)), np.array(grid.shape)[list(grid.axes)]
    if np.linalg.eigvalsh(form)[0] < FINEST_CELL**2:
        raise ValueError(f"cells under {FINEST_CELL:.0e} correlation lengths are too fine: shorten the lengths")
    shear = Shear.of(form, grid.axes, grid.shape)
    count, periods = (0, tuple(cells.tolist())) if periodic else _embedding(form, cells, shear)
    require_safe_fft(math.prod(periods), 1)
    require_memory(32 * math.prod(periods), f"the spectrum of a tilted field of shape {grid.shape}")
    # In float32 the sum's rounding would be a floor of white noise, above a smooth field's own high wavenumbers.
    with jax.ensure_compile_time_eval(), jax.enable_x64(True):
        t, weights = np.exp(_LOG_T), np.exp(np.asarray(log_weights(jnp.asarray(_LOG_T.copy()), nu, FINE_STEP)))
        spectrum = lattice_spectrum(form, t[count:], weights[count:], periods).astype(dtype)
        wide = t[:count], weights[:count]
        return Filters(periods, spectrum, shear, wide, wide_modes(shear, *wide, dtype) if count else None)


def filters(model: Triaxial, grid: Grid, periodic: bool, dtype: Any) -> Filters:
    """Those of the last call, if it had the same structures and grid."""
    if is_traced(model.D):
        raise ValueError("a tilted field's filters are made from a plain D, which cannot be traced: use sample_at")
    return _filters(tuple(_cell_metric(model, grid).ravel().tolist()), 4 - float(model.D), grid, periodic, dtype)


@jax.jit(static_argnums=(1, 3))
def _narrow_modes(spectrum: Array, periods: tuple[int, ...], seed: Array, mesh: Mesh | None) -> Array:
    return random_modes(slabs.shard(spectrum, mesh, 1), periods, seed)


@jax.jit(static_argnums=(2, 4), donate_argnums=0)
def _add_wide(field: Array, modes: Modes, order: tuple[int, ...], seed: Array, mesh: Mesh | None) -> Array:
    return slabs.shard(field + wide_field(modes, order, seed), mesh)


def tilted_field(model: Triaxial, grid: Grid, seed: noise.Seed, periodic: bool, dtype: Any, mesh: Mesh | None) -> Array:
    """The unit-variance field that belongs to a seed."""
    made = filters(model, grid, periodic, dtype)
    field = inverse_transform(_narrow_modes(made.spectrum, made.periods, seed, mesh), made.periods, grid, mesh)
    return _add_wide(field, made.modes, made.shear.order, seed, mesh) if made.modes else field


def tilted_covariance(model: Triaxial, grid: Grid, periodic: bool, origin: tuple[int, int, int]) -> Array:
    """What the filters imply between the cell `origin` and every cell."""
    dtype = jax.dtypes.canonicalize_dtype(float)
    made = filters(model, grid, periodic, dtype)
    narrow = lags_from(origin, jnp.fft.irfftn(made.spectrum, made.periods), grid).reshape(grid.shape)
    if not made.modes:
        return narrow
    return narrow + wide_covariance(wide_modes(made.shear, *made.wide, dtype, origin), made.shear.order)
