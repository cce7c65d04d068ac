"""A conditional draw: the kriged mean, plus an unconditional field less that field's own kriged values.

This second kriging has its sources on the nodes around the points, and so is one convolution.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from randfield.devices.precision import HIGHEST
from randfield.drawing import noise as random
from randfield.drawing.conditioning.neighbours import neighbours
from randfield.drawing.conditioning.table import JITTER, correlation_at
from randfield.grid import Grid

_IN_CACHE = 2**17  # modes


class Residual(NamedTuple):
    """What the kriging of an unconditional field needs. `gains` whiten the points' innovations."""

    nodes: Array
    weights: Array
    gains: Float[Array, "kinds points points"]  # one, or one for each component if there is noise
    scatter: Float[Array, "kinds points points"]  # from white noise to the innovations that the nodes leave open
    spectrum: Array


def residual_kriging(
    table: Array,
    grid: Grid,
    cells: np.ndarray,
    to_lengths: np.ndarray,
    correlation: np.ndarray,
    noises: list[np.ndarray],
) -> Residual:
    """For the points of `neighbours`, with each kind of component's noise there."""
    with jax.ensure_compile_time_eval(), jax.enable_x64(True):
        near = neighbours(table, grid, cells, to_lengths, correlation)
        spectrum = np.asarray(_padded_spectrum(table, to_lengths, grid))
    gains, scatter = [], []
    for noise in noises:
        errors = near.differences.multiply(noise)
        left_open = (errors @ errors.T).toarray() + np.diag(near.spread**2 + JITTER)
        gains.append(_inverse_root(near.covariance + left_open))
        scatter.append(np.linalg.cholesky(left_open))
    return Residual(near.nodes, near.weights, np.array(gains), np.array(scatter), spectrum)  # type: ignore[arg-type]


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    """L⁻¹, whose two products keep more digits in float32 than one with the inverse does."""
    from scipy.linalg import solve_triangular

    try:
        return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)
    except np.linalg.LinAlgError:  # the covariance is an approximation, and may fall just short of definite
        values, vectors = np.linalg.eigh(covariance)
        return (vectors / np.sqrt(np.abs(values) + JITTER)).T


def _padded(shape: tuple[int, ...]) -> tuple[int, ...]:
    from scipy.fft import next_fast_len

    return tuple(next_fast_len(2 * n - 1, real=True) for n in shape)


@jax.jit
def _padded_spectrum(table: Array, to_lengths: Array, grid: Grid) -> Array:
    """Of the correlation, on a box in which no lag wraps round, with z as the first axis."""
    lags = jnp.ix_(*((np.arange(n) + n // 2) % n - n // 2 for n in _padded(grid.shape)))
    squared = sum(sum(lag * to_lengths[i, j] for i, lag in enumerate(lags)) ** 2 for j in range(3))
    return jnp.fft.rfftn(correlation_at(table, jnp.asarray(squared))).real.transpose(2, 0, 1)


@jax.jit
def _sources(unit: Array, seed: Array, residual: Residual, kind: int) -> Array:
    index, white = tuple(residual.nodes.transpose(2, 0, 1)), random.normal(seed, 0, residual.weights.shape[:1])
    innovations = jnp.sum(residual.weights * unit[index], axis=1) + jnp.matmul(
        residual.scatter[kind], white, precision=HIGHEST
    )
    whitened = jnp.matmul(residual.gains[kind], innovations, precision=HIGHEST)
    strengths = jnp.matmul(whitened, residual.gains[kind], precision=HIGHEST)
    return jnp.zeros_like(unit).at[index].add(residual.weights * strengths[:, None])


@jax.jit
def _columns(sources: Array) -> Array:
    return jnp.fft.rfft(sources, _padded(sources.shape)[2])


@jax.jit
def _filtered(columns: Array, spectrum: Array) -> Array:
    """A few planes at a time, so that the padding along x and y never leaves the cache."""
    nx, ny, _ = columns.shape

    def plane(parts: tuple[Array, Array]) -> Array:
        return jnp.fft.ifft2(jnp.fft.fft2(parts[0], spectrum.shape[1:]) * parts[1])[:nx, :ny]

    together = min(len(spectrum), max(1, _IN_CACHE // spectrum[0].size))
    return jax.lax.map(plane, (columns.transpose(2, 0, 1), spectrum), batch_size=together).transpose(1, 2, 0)


@jax.jit
def _less(unit: Array, columns: Array) -> Array:
    return unit - jnp.fft.irfft(columns, _padded(unit.shape)[2])[..., : unit.shape[2]]


@jax.jit
def _separated(free: Array, unmixing: Array) -> list[Array]:
    return list(jnp.einsum("ij,xyzj->ixyz", unmixing, free, precision=HIGHEST)) if free.ndim == 4 else [free]


@jax.jit
def _assembled(units: list[Array], mean: Array, mixing: Array, pinned: Array) -> Array:
    """At exact data on nodes the residual is zero but for rounding."""
    residual = sum(
        unit.at[*pinned.T].set(0)[..., None] * row[None, None, None] for unit, row in zip(units, mixing.T, strict=True)
    )
    return mean + residual if len(units) > 1 else (mean + residual)[..., 0]


def conditioned(
    free: Array, seeds: Array, residual: Residual, mean: Array, mixing: Array, unmixing: Array, pinned: Array
) -> Array:
    """The stages are compiled apart because XLA gives a CPU FFT all its threads only at the start of a program."""
    units = []
    for component, unit in enumerate(_separated(free, unmixing)):
        sources = _sources(unit, seeds[component], residual, component % len(residual.gains))
        units.append(_less(unit, _filtered(_columns(sources), residual.spectrum)))
    return _assembled(units, mean, mixing, pinned)
