"""One unit-variance Gaussian field from a key: the FFT part, and the wide terms of a non-periodic box."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.sharding import Mesh
from jaxtyping import Array

from randfield.devices import slabs
from randfield.devices.precision import HIGHEST
from randfield.devices.programs import program
from randfield.drawing import noise
from randfield.drawing.embedding import STEP, amplitudes, interpolation, plan_axis, wide_groups, wide_kernel
from randfield.drawing.mixture import FINE_STEP, aliased_spectrum, gaussian_mixture, sum_of_products, unfold
from randfield.grid import Grid
from randfield.von_karman import VonKarman


def periods(grid: Grid, periodic: bool) -> tuple[int, ...]:
    """The FFT's length along each of the grid's axes."""
    return tuple(grid.shape[axis] if periodic else plan_axis(grid, axis).period for axis in grid.axes)


def narrow_spectrum(model: VonKarman, grid: Grid, periodic: bool, dtype: Any, mesh: Mesh | None = None) -> Array:
    """The spectrum of the terms that go through the FFT (all, if periodic), with the last axis halved."""
    mixture = gaussian_mixture(model, grid, FINE_STEP if periodic else STEP)
    weight = jnp.exp(mixture.log_weight) if periodic else amplitudes(mixture, grid, ()) ** 2
    shape = periods(grid, periodic)
    factors = [aliased_spectrum(mixture.log_width[a], n).astype(dtype) for a, n in zip(grid.axes, shape, strict=True)]
    folded = list(range(len(shape) - 1))
    if mesh and 1 in folded:  # the sharded axis is unfolded first, so that no device needs another's half
        factors[1] = unfold(factors[1], shape[folded.pop()])
    spectrum = slabs.shard(sum_of_products(weight.astype(dtype), factors), mesh, 1)
    for position in reversed(folded):
        spectrum = unfold(spectrum, shape[position], position)
    return spectrum


@program(3, 4, 5, effort=3)
def _fourier_modes(model: VonKarman, grid: Grid, seed: Array, periodic: bool, dtype: Any, mesh: Mesh | None) -> Array:
    return random_modes(narrow_spectrum(model, grid, periodic, dtype, mesh), periods(grid, periodic), seed)


def random_modes(spectrum: Array, shape: tuple[int, ...], seed: Array) -> Array:
    """The modes of a field with this half spectrum, from noise drawn directly in Fourier space."""
    scale = jnp.sqrt(spectrum) * math.sqrt(math.prod(shape) / 2)
    modes = jax.lax.complex(*(scale * part for part in noise.normal_pairs(seed, (0, 8), scale.shape)))
    # The zero and Nyquist planes hold their own mirror images, and cuFFT needs them Hermitian.
    for plane in (0, shape[-1] // 2) if shape[-1] % 2 == 0 else (0,):
        own = mirrored = jax.lax.index_in_dim(modes, plane, -1)
        for position, n in enumerate(shape[:-1]):
            mirrored = jnp.take(mirrored, -jnp.arange(n) % n, axis=position, mode="clip")
        modes = jax.lax.dynamic_update_index_in_dim(modes, (own + mirrored.conj()) / math.sqrt(2), plane, -1)
    return modes


@jax.jit(static_argnums=(1, 2, 3))
def inverse_transform(modes: Array, shape: tuple[int, ...], grid: Grid, mesh: Mesh | None) -> Array:
    """The grid's corner of the periodic field that has these modes."""
    return slabs.irfftn(modes, shape, [grid.shape[axis] for axis in grid.axes], mesh).reshape(grid.shape)


def lags_from(origin: Any, wrapped: Array, grid: Grid) -> Array:
    """A periodic function of the lag, at the lags from the cell `origin` to each of the grid's."""
    shifted = jnp.roll(wrapped, jnp.stack([origin[axis] for axis in grid.axes]), range(wrapped.ndim))
    return shifted[tuple(slice(grid.shape[axis]) for axis in grid.axes)]


def apply_along(matrix: Array, array: Array, position: int) -> Array:
    """Multiply one axis by a matrix, in a form that needs no transposed copy of the array."""
    matrix, batch = matrix.astype(array.dtype), tuple(range(position))
    if position == array.ndim - 1:
        return jnp.tensordot(array, matrix.T, 1, precision=HIGHEST)
    stack = jnp.broadcast_to(matrix, (*array.shape[:position], *matrix.shape))
    return jax.lax.dot_general(stack, array, (((position + 1,), (position,)), (batch, batch)), precision=HIGHEST)


def _sum_terms(
    grid: Grid, wide: tuple[int, ...], dtype: Any, mesh: Mesh | None, model: VonKarman, seed: Array
) -> Array:
    """One group's terms, as Hartley modes along its narrow axes and point values along its wide ones."""
    mixture = gaussian_mixture(model, grid, STEP)
    amplitude = amplitudes(mixture, grid, wide).astype(dtype)
    plans = {axis: plan_axis(grid, axis) for axis in grid.axes}
    roots = {}
    for axis in set(plans) - set(wide):
        period = plans[axis].period
        power = unfold(aliased_spectrum(mixture.log_width[axis], period), period) / period
        roots[axis] = jnp.sqrt(jnp.maximum(power, 1e-24)).astype(dtype)

    def add_term(term: Array, total: Array) -> Array:
        shape = tuple(plan.nodes if axis in wide else plan.period for axis, plan in plans.items())
        # Multiples of eight are left for the Fourier modes.
        stream = 8 * mixture.rung[term] + sum(2**axis for axis in wide)
        part = amplitude[term] * noise.normal(seed, stream, shape)
        for axis, root in roots.items():
            part *= root[term].reshape([-1 if other == axis else 1 for other in plans])
        for axis in reversed(wide):
            part = apply_along(wide_kernel(plans[axis], mixture.log_width[axis, term]), part, grid.axes.index(axis))
        return slabs.shard(total + part, mesh, grid.axes.index(min(roots))) if roots else total + part

    first = jnp.argmax(amplitude > 0)
    empty = jnp.zeros([plan.points if axis in wide else plan.period for axis, plan in plans.items()], dtype)
    return jax.lax.fori_loop(first, first + jnp.sum(amplitude > 0), add_term, empty)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _by_forward_mode(function: Callable, model: VonKarman, seed: Array) -> Array:
    """function(model, seed), with derivatives of any order in either mode.

    The number of terms depends on the parameters, and reverse mode cannot go through such a loop. With only three
    parameters, forward mode gives the whole Jacobian cheaply, and a product with it can be transposed.
    """
    return function(model, seed)


@_by_forward_mode.defjvp
def _by_forward_mode_jvp(function: Callable, primals: tuple, tangents: tuple) -> tuple[Any, Any]:
    def with_jacobian(model: VonKarman, seed: Array) -> tuple:
        def at(eta: Array, k: Array, D: Array) -> tuple:
            value = function(eqx.tree_at(lambda m: (m.eta, m.k, m.D), model, (eta, k, D)), seed)
            return value, value

        return jax.jacfwd(at, (0, 1, 2), has_aux=True)(model.eta, model.k, model.D)

    def change(value: Array, slopes: tuple) -> Array:
        steps = tangents[0].eta, tangents[0].k, tangents[0].D
        return jnp.asarray(sum(slope * step for slope, step in zip(slopes, steps, strict=True)), value.dtype)

    jacobian, value = _by_forward_mode(with_jacobian, *primals)
    return value, jax.tree.map(change, value, jacobian)


def _add_group(
    field: Array, model: VonKarman, grid: Grid, wide: tuple[int, ...], seed: Array, mesh: Mesh | None
) -> Array:
    part = _by_forward_mode(partial(_sum_terms, grid, wide, field.dtype, mesh), model, seed)
    narrow = [position for position, axis in enumerate(grid.axes) if axis not in wide]
    if narrow:
        modes = slabs.fftn(part, narrow, mesh)
        part = (modes.real - modes.imag)[tuple(slice(n) for n in field.shape)]
    # The expansion along x mixes its planes, so a group that is wide along x is spread along the next axis until then.
    spread = partial(slabs.shard, mesh=mesh, axis=int(0 in wide))
    for axis in reversed(wide):
        plan = plan_axis(grid, axis)
        if plan.points < plan.cells:
            part = spread(apply_along(interpolation(plan), spread(part), grid.axes.index(axis)))
    return slabs.shard(field + part, mesh)


@program(4, effort=3, donate_first=True)
def _add_wide_terms(field: Array, model: VonKarman, grid: Grid, seed: Array, mesh: Mesh | None) -> Array:
    field = field.squeeze()
    mixture = gaussian_mixture(model, grid, STEP)
    for wide in wide_groups(grid):
        add = partial(_add_group, model=model, grid=grid, wide=wide, seed=seed, mesh=mesh)
        field = jax.lax.cond(jnp.any(amplitudes(mixture, grid, wide) > 0), add, lambda same: same, field)
    return field.reshape(grid.shape)


def unit_field(model: VonKarman, grid: Grid, seed: noise.Seed, periodic: bool, dtype: Any, mesh: Mesh | None) -> Array:
    """The unit-variance field that belongs to a seed.

    The stages are compiled apart because XLA gives a CPU FFT all its threads only at the start of a program.
    """
    if not grid.axes:
        return noise.normal(seed, 0, grid.shape).astype(dtype)
    field = inverse_transform(
        _fourier_modes(model, grid, seed, periodic, dtype, mesh), periods(grid, periodic), grid, mesh
    )
    return field if periodic else _add_wide_terms(field, model, grid, seed, mesh)
