"""Realisations of the random field, and the covariance that they have."""

import math
import warnings
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, Float, PRNGKeyArray

from randfield.arguments.arrays import is_traced
from randfield.devices.capacity import require_memory, require_safe_fft
from randfield.devices.precision import HIGHEST
from randfield.devices.slabs import check_mesh, shard
from randfield.drawing.embedding import STEP, amplitudes, interpolation, plan_axis, wide_groups, wide_kernel
from randfield.drawing.mixture import FINEST_CELL, aliased_spectrum, gaussian_mixture, sum_of_products, unresolved
from randfield.drawing.noise import component_seeds
from randfield.drawing.synthesis import narrow_spectrum, periods, unit_field
from randfield.grid import Grid
from randfield.von_karman import VonKarman, require_single


class SmallBoxWarning(UserWarning):
    """A periodic box is so small that the periodised covariance differs much from the model's."""


def sample(
    model: VonKarman,
    grid: Grid,
    key: PRNGKeyArray,
    periodic: bool = False,
    *,
    dtype: Any = float,
    mesh: Mesh | None = None,
) -> Float[Array, "nx ny nz 3"]:
    """Draw the field of axes s = (u₁, u₂, u₃/ξ), where the uᵢ are independent and have correlation ρ.

    A non-periodic field has covariance ρ at every lag, whatever the box and the spacing. A periodic one is
    faster and has the sum of ρ over all periodic images. For one key the field is a smooth function of the four
    parameters, and the same at either precision. With a `mesh` it is the same too, and sharded along x.

    Args:
        model: the four parameters.
        grid: the points, with their spacing in km.
        key: a JAX random key, such as `jax.random.key(0)`.
        periodic: whether the field repeats across the faces of the box.
        dtype: float32 or float64. Default: JAX's own.
        mesh: devices to shard the field over, from `rf.device_mesh`.

    Returns:
        The axes, (nx, ny, nz, 3).

    Examples:
        >>> model = VonKarman(xi=3.0, eta=5.0, k=1 / 200, D=3.2)
        >>> sample(model, Grid((16, 1, 8), spacing=2.0), jax.random.key(0)).shape
        (16, 1, 8, 3)
    """
    dtype = _checked(model, grid, key, periodic, dtype, mesh, components=3)
    seeds = component_seeds(key)

    # One component at a time, written in place, so that the working memory is that of a scalar field.
    def fill(component: Any, field: Array) -> Array:
        return _store(field, unit_field(model, grid, seeds[component], periodic, dtype, mesh), component, model.xi)

    field = _empty(grid, dtype, mesh)
    if is_traced(model, seeds):
        return jax.lax.fori_loop(0, 3, fill, field)
    for component in range(3):
        field = fill(component, field).block_until_ready()
    return field


def sample_scalar(
    model: VonKarman,
    grid: Grid,
    key: PRNGKeyArray,
    periodic: bool = False,
    *,
    dtype: Any = float,
    mesh: Mesh | None = None,
) -> Float[Array, "nx ny nz"]:
    """Draw one field of unit variance: the first component of `sample` with the same key.

    Args:
        model: the four parameters.
        grid: the points, with their spacing in km.
        key: a JAX random key, such as `jax.random.key(0)`.
        periodic: whether the field repeats across the faces of the box.
        dtype: float32 or float64. Default: JAX's own.
        mesh: devices to shard the field over, from `rf.device_mesh`.

    Returns:
        The field, (nx, ny, nz).
    """
    dtype = _checked(model, grid, key, periodic, dtype, mesh, components=1)
    return unit_field(model, grid, component_seeds(key)[0], periodic, dtype, mesh)


@jax.jit(static_argnums=(1, 2))
def _empty(grid: Grid, dtype: Any, mesh: Mesh | None) -> Array:
    return shard(jnp.zeros((*grid.shape, 3), dtype), mesh)


@jax.jit(donate_argnums=0)
def _store(field: Array, values: Array, component: Array, xi: Array) -> Array:
    scale = jnp.where(component == 2, 1 / xi, 1).astype(field.dtype)
    return jax.lax.dynamic_update_index_in_dim(field, scale * values, component, axis=3)


def _checked(
    model: VonKarman, grid: Grid, key: Any, periodic: bool, dtype: Any, mesh: Mesh | None, components: int
) -> np.dtype:
    """Check a request, and return its float type."""
    if isinstance(key, int):
        raise ValueError(f"key = {key} must be a JAX key: pass jax.random.key({key})")
    require_single(model)
    if not isinstance(grid, Grid):
        raise ValueError(f"grid must be a Grid: write rf.Grid({grid!r}, spacing=...), with the spacing in km")
    dtype = jax.dtypes.canonicalize_dtype(dtype)
    if dtype not in (np.float32, np.float64):
        raise ValueError(f"dtype = {dtype} must be float32 or float64")
    if not is_traced(model) and unresolved(jax.tree.map(np.asarray, model), grid, np):
        raise ValueError(
            f"cells under {FINEST_CELL:.0e} correlation lengths are too fine for so rough a field: raise k"
        )
    require_safe_fft(math.prod(periods(grid, periodic)), check_mesh(mesh, grid))
    # The result; the spectrum, the modes, the FFT's workspace and its output; and every term along the longest axis.
    values = components * grid.size + 4 * math.prod(periods(grid, periodic)) + 150 * max(grid.shape)
    require_memory(values * dtype.itemsize / check_mesh(mesh, grid), f"a field of shape {grid.shape}")
    if periodic and grid.axes:
        overlap = model.correlation(np.diag(grid.extent)[list(grid.axes)] / 2)
        if not is_traced(overlap) and np.max(np.asarray(overlap)) > 0.05:
            warnings.warn(
                f"the correlation is still {np.max(np.asarray(overlap)):.2f} half way across this periodic box, "
                "so the field's covariance is well above the model's: use a larger box or a non-periodic field",
                SmallBoxWarning,
                stacklevel=3,
            )
    return dtype


@partial(jax.jit, static_argnames="periodic")
def implied_covariance(
    model: VonKarman, grid: Grid, periodic: bool = False, origin: tuple[int, int, int] = (0, 0, 0)
) -> Float[Array, "nx ny nz"]:
    """The exact covariance of `sample_scalar` between the cell `origin` and every cell.

    It is computed from the sampler's own filters, without sampling, to show how close they come to the model.

    Args:
        model: the four parameters.
        grid: the points, with their spacing in km.
        periodic: whether the field repeats across the faces of the box.
        origin: the index of the cell that the lags are measured from.

    Returns:
        The covariance, (nx, ny, nz).
    """
    if not grid.axes:
        return jnp.ones(grid.shape)
    wrapped = jnp.fft.irfftn(narrow_spectrum(model, grid, periodic, float), periods(grid, periodic))
    shifted = jnp.roll(wrapped, jnp.stack([origin[axis] for axis in grid.axes]), range(wrapped.ndim))
    total = shifted[tuple(slice(grid.shape[axis]) for axis in grid.axes)]
    mixture = gaussian_mixture(model, grid, STEP)

    def row(axis: int, is_wide: bool, log_width: Array) -> Array:
        plan = plan_axis(grid, axis)
        if is_wide:
            factor = jnp.matmul(interpolation(plan), wide_kernel(plan, log_width), precision=HIGHEST)
            return jnp.matmul(factor, factor[origin[axis]], precision=HIGHEST)
        lags = jnp.fft.irfft(aliased_spectrum(log_width[None], plan.period)[0], plan.period)
        return jnp.roll(lags, origin[axis])[: plan.cells]

    for wide in () if periodic else wide_groups(grid):
        rows = [jax.vmap(partial(row, axis, axis in wide))(mixture.log_width[axis]) for axis in grid.axes]
        total += sum_of_products(amplitudes(mixture, grid, wide) ** 2, rows)
    return total.reshape(grid.shape)
