"""The von Kármán correlation as a sum of Gaussians, each of which factorises over the axes.

    ρ(r) = ∫ exp(−r²/4t) t^(ν−1) e^(−t) dt / Γ(ν)

The trapezoid rule in log t converges geometrically. Its nodes are tied to the grid and not to k, so a term
keeps its horizontal width, and its random numbers, when the parameters change.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, Float, Int

from randfield.devices.precision import HIGHEST
from randfield.grid import Grid
from randfield.von_karman import VonKarman

FINE_STEP = 0.4  # in log t; the rule's error is below 1e-8
_LOG_T_MAX = 3.9  # a term enters with weight e⁻⁴⁹, which keeps the field continuous in k
_LOG_T_RANGE = 60
# The last term stands for all narrower ones, which is right only if it is white: on cells of this many lengths or more.
FINEST_CELL = 8 * math.exp((_LOG_T_MAX - _LOG_T_RANGE + 1) / 2)


class Mixture(NamedTuple):
    """Terms from the widest to the narrowest. Along an axis, a term is exp(−lag²/4τ) with the lag in cells."""

    rung: Int[Array, " terms"]  # log τ along x, in steps
    log_t: Float[Array, " terms"]
    log_weight: Float[Array, " terms"]
    log_width: Float[Array, "3 terms"]  # log τ


def horizontal_offset(grid: Grid, axis: int) -> float:
    """What a term's log τ along an axis exceeds that along x by, at η = 1."""
    return 2 * math.log(grid.spacing[0] / grid.spacing[axis])


def log_weights(log_t: Float[Array, " terms"], nu: Any, step: float) -> Float[Array, " terms"]:
    """The trapezoid rule's weights on descending nodes."""
    log_weight = math.log(step) + nu * log_t - jnp.exp(log_t) - gammaln(nu)
    # The last term stands for all narrower ones too, whose weights form a geometric series.
    return log_weight - (np.arange(log_t.size) == log_t.size - 1) * jnp.log(-jnp.expm1(-nu * step))


def unresolved(model: VonKarman, grid: Grid, xp: Any = jnp) -> Any:
    """Whether the cells are so fine, and the field so rough, that the last term would spoil the covariance."""
    steps = [grid.spacing[axis] * (model.eta if axis == 2 else 1) for axis in grid.axes] or [np.inf]
    last_weight = xp.exp(model.nu * (_LOG_T_MAX - _LOG_T_RANGE + 1))
    return (model.k * xp.min(xp.asarray(steps)) < FINEST_CELL) & (last_weight > 1e-5)


def gaussian_mixture(model: VonKarman, grid: Grid, step: float = FINE_STEP) -> Mixture:
    """The terms of the model on this grid. Their weights sum to one, or are NaN if it is invalid or `unresolved`."""
    order = np.arange(math.ceil(_LOG_T_RANGE / step), dtype=np.int32)
    log_cell = 2 * jnp.log(model.k * grid.spacing[0])
    rung = jnp.floor((_LOG_T_MAX - log_cell) / step).astype(jnp.int32) - order
    along_x = step * rung.astype(log_cell.dtype)
    log_t = along_x + log_cell
    offsets = np.array([horizontal_offset(grid, axis) for axis in range(3)])
    offsets = offsets - np.array([0, 0, 2.0]) * jnp.log(model.eta)
    log_weight = log_weights(log_t, model.nu, step) + jnp.where(model.valid & ~unresolved(model, grid), 0, jnp.nan)
    return Mixture(rung, log_t, log_weight, along_x[None, :] + offsets[:, None])


def aliased_spectrum(log_width: Float[Array, " terms"], n: int) -> Float[Array, "terms half"]:
    """The discrete Fourier transform of each Gaussian wrapped onto n cells, up to Nyquist. It is never negative.

    Narrow terms are summed over lags and wide ones over aliases; either series needs only a few members.
    """
    omega = (2 * np.pi / n * jnp.arange(n // 2 + 1, dtype=log_width.dtype))[None, :]
    width = jnp.exp(jnp.maximum(log_width, -6))[:, None]  # anything narrower is already white
    lags = np.arange(1, 7, dtype=log_width.dtype)[None, :]
    over_lags = 1 + 2 * jnp.matmul(jnp.exp(-(lags**2) / (4 * width)), jnp.cos(lags.T * omega), precision=HIGHEST)
    over_aliases = sum(jnp.exp(-width * (omega + 2 * np.pi * alias) ** 2) for alias in (-1, 0, 1))
    return jnp.where(width < 0.4, over_lags, jnp.sqrt(4 * np.pi * width) * over_aliases)


def unfold(half: Array, n: int, axis: int = -1) -> Array:
    """An even spectrum at all n frequencies along an axis, from those up to Nyquist."""
    cycles = jnp.arange(n)
    return jnp.take(half, jnp.minimum(cycles, n - cycles), axis=axis, mode="clip")


def sum_of_products(weight: Float[Array, " terms"], factors: Sequence[Float[Array, "terms _"]]) -> Array:
    """Σ weight · factors[0] ⊗ factors[1] ⊗ …, as one matrix product."""
    trailing = weight
    for factor in factors[:0:-1]:
        trailing = jnp.expand_dims(factor, range(2, trailing.ndim + 1)) * trailing[:, None]
    return jnp.tensordot(factors[0].T, trailing, 1, precision=HIGHEST)
