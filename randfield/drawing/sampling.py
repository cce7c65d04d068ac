"""Realisations of the random field, and the covariance that they have."""

import itertools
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
from randfield.correlation import require_single, with_covariance
from randfield.devices.capacity import require_memory, require_safe_fft
from randfield.devices.precision import HIGHEST
from randfield.devices.slabs import check_mesh, shard
from randfield.drawing.embedding import STEP, amplitudes, interpolation, plan_axis, wide_groups, wide_kernel
from randfield.drawing.mixture import FINEST_CELL, aliased_spectrum, gaussian_mixture, sum_of_products, unresolved
from randfield.drawing.noise import component_seeds, require_key
from randfield.drawing.synthesis import lags_from, narrow_spectrum, periods, unit_field
from randfield.drawing.tilted.fields import as_upright, tilted_covariance, tilted_field
from randfield.grid import Grid, require_grid
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman


class SmallBoxWarning(UserWarning):
    """A periodic box is so small that the periodised covariance differs much from the model's."""


def sample(
    model: VonKarman | Triaxial,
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

    For a `Triaxial` model, s is the Cholesky factor of its covariance times u. Its metric and D cannot be traced.

    Args:
        model: a `VonKarman` or a `Triaxial`.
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
    seeds, xi = component_seeds(key), model.xi if isinstance(model, VonKarman) else 1.0

    # One component at a time, written in place, so that the working memory is that of a scalar field.
    def fill(component: Any, field: Array) -> Array:
        return _store(field, _unit(model, grid, seeds[component], periodic, dtype, mesh), component, xi)

    field = _empty(grid, dtype, mesh)
    if is_traced(model, seeds):
        field = jax.lax.fori_loop(0, 3, fill, field)
    else:
        for component in range(3):
            field = fill(component, field).block_until_ready()
    return field if isinstance(model, VonKarman) else _mixed(field, model.covariance)


def sample_scalar(
    model: VonKarman | Triaxial,
    grid: Grid,
    key: PRNGKeyArray,
    periodic: bool = False,
    *,
    dtype: Any = float,
    mesh: Mesh | None = None,
) -> Float[Array, "nx ny nz"]:
    """Draw one field of unit variance: u₁ of `sample` with the same key.

    Args:
        model: a `VonKarman` or a `Triaxial`.
        grid: the points, with their spacing in km.
        key: a JAX random key, such as `jax.random.key(0)`.
        periodic: whether the field repeats across the faces of the box.
        dtype: float32 or float64. Default: JAX's own.
        mesh: devices to shard the field over, from `rf.device_mesh`.

    Returns:
        The field, (nx, ny, nz).
    """
    dtype = _checked(model, grid, key, periodic, dtype, mesh, components=1)
    return _unit(model, grid, component_seeds(key)[0], periodic, dtype, mesh)


def _unit(model: VonKarman | Triaxial, grid: Grid, *how: Any) -> Array:
    upright = _upright(model, grid)
    return unit_field(*upright, *how) if upright else tilted_field(model, grid, *how)  # type: ignore[arg-type]


def _upright(model: VonKarman | Triaxial, grid: Grid) -> tuple[VonKarman, Grid] | None:
    return (model, grid) if isinstance(model, VonKarman) else as_upright(model, grid)


@jax.jit(donate_argnums=0)
def _mixed(units: Array, covariance: Array) -> Array:
    return with_covariance(units, covariance)


@jax.jit(static_argnums=(1, 2))
def _empty(grid: Grid, dtype: Any, mesh: Mesh | None) -> Array:
    return shard(jnp.zeros((*grid.shape, 3), dtype), mesh)


@jax.jit(donate_argnums=0)
def _store(field: Array, values: Array, component: Array, xi: Array) -> Array:
    scale = jnp.where(component == 2, 1 / xi, 1).astype(field.dtype)
    return jax.lax.dynamic_update_index_in_dim(field, scale * values, component, axis=3)


def _checked(
    model: VonKarman | Triaxial, grid: Grid, key: Any, periodic: bool, dtype: Any, mesh: Mesh | None, components: int
) -> np.dtype:
    """Check a request, and return its float type."""
    require_key(key)
    require_single(model)
    require_grid(grid)
    dtype = jax.dtypes.canonicalize_dtype(dtype)
    if dtype not in (np.float32, np.float64):
        raise ValueError(f"dtype = {dtype} must be float32 or float64")
    upright = _upright(model, grid)
    if upright and not is_traced(upright) and unresolved(jax.tree.map(np.asarray, upright[0]), upright[1], np):
        raise ValueError(
            f"cells under {FINEST_CELL:.0e} correlation lengths are too fine for so rough a field: raise k"
        )
    require_safe_fft(math.prod(periods(grid, periodic)), check_mesh(mesh, grid))
    # The result; the spectrum, the modes, the FFT's workspace and its output; and every term along the longest axis.
    values = components * grid.size + 4 * math.prod(periods(grid, periodic)) + 150 * max(grid.shape)
    require_memory(values * dtype.itemsize / check_mesh(mesh, grid), f"a field of shape {grid.shape}")
    if periodic and grid.axes:
        overlap = model.correlation(_images(grid, 0 if upright else 2) / 2)
        if not is_traced(overlap) and np.max(np.asarray(overlap)) > 0.05:
            warnings.warn(
                f"the correlation is still {np.max(np.asarray(overlap)):.2f} half way across this periodic box, "
                "so the field's covariance is well above the model's: use a larger box or a non-periodic field",
                SmallBoxWarning,
                stacklevel=3,
            )
    return dtype


def _images(grid: Grid, reach: int) -> np.ndarray:
    """The periods along the axes; or all shifts by up to `reach` of each, which tilted structures may meet first."""
    periods = np.diag(grid.extent)[list(grid.axes)]
    shifts = [shift for shift in itertools.product(range(-reach, reach + 1), repeat=len(periods)) if any(shift)]
    return np.array(shifts) @ periods if shifts else periods


def implied_covariance(
    model: VonKarman | Triaxial, grid: Grid, periodic: bool = False, origin: tuple[int, int, int] = (0, 0, 0)
) -> Float[Array, "nx ny nz"]:
    """The exact covariance of `sample_scalar` between the cell `origin` and every cell.

    It is computed from the sampler's own filters, without sampling, to show how close they come to the model.

    Args:
        model: a `VonKarman` or a `Triaxial`.
        grid: the points, with their spacing in km.
        periodic: whether the field repeats across the faces of the box.
        origin: the index of the cell that the lags are measured from.

    Returns:
        The covariance, (nx, ny, nz).
    """
    upright = _upright(model, grid)
    return _implied(*upright, periodic, origin) if upright else tilted_covariance(model, grid, periodic, origin)  # type: ignore[arg-type]


@jax.jit(static_argnums=2)
def _implied(model: VonKarman, grid: Grid, periodic: bool, origin: tuple[int, int, int]) -> Array:
    if not grid.axes:
        return jnp.ones(grid.shape)
    wrapped = jnp.fft.irfftn(narrow_spectrum(model, grid, periodic, float), periods(grid, periodic))
    total = lags_from(origin, wrapped, grid)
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
