"""How a non-periodic box shares the mixture's terms between an FFT and a smooth basis.

Along each axis a term is *narrow* if it dies out across the padding, so that an FFT cannot wrap it round, and
*wide* otherwise. A wide Gaussian is smooth: it is a few dozen random numbers convolved with a kernel. Array
sizes depend on the grid alone, so one compiled program serves all parameter values.
"""

import itertools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from randfield.drawing.mixture import Mixture, horizontal_offset
from randfield.grid import Grid

STEP = 0.75  # of the mixture, in log t; its error, up to 3e-5, matches that of the embedding
LEAK = 1e-4  # a narrow term's correlation across the padding
_NODE_STEP = 0.9  # of the coarse noise, in units of √τ
_NODE_REACH = 4.0  # past each end of the axis, likewise
_BLEND = 0.5  # in log τ; η moves a term between narrow and wide over this half-range
_LOG_T_LAST = 2.85  # the terms that fade out below this hold under 2e-5 of the variance
_POINTS = 56  # Chebyshev points that resolve the narrowest wide term


class Axis(NamedTuple):
    """The array sizes along one axis."""

    cells: int
    period: int  # cells and padding
    log_limit: float  # log τ above which a term is wide
    nodes: int  # coarse random numbers in a wide term
    points: int  # places at which wide terms are summed before they are interpolated to the cells


def plan_axis(grid: Grid, axis: int) -> Axis:
    """Pad by a quarter, and short axes by more."""
    from scipy.fft import next_fast_len

    cells = grid.shape[axis]
    period = next_fast_len(cells + max(math.ceil(cells / 4), min(cells, 12)), real=True)
    log_limit = math.log((period - cells + 1) ** 2 / (-4 * math.log(LEAK)))
    narrowest = math.exp((log_limit - (_BLEND if axis == 2 else 0)) / 2)
    nodes = math.ceil(((cells - 1) / narrowest + 2 * _NODE_REACH) / _NODE_STEP) + 1
    return Axis(cells, period, log_limit, nodes, min(cells, _POINTS))


def _first_wide_rung(grid: Grid, axis: int) -> int:
    return math.ceil((plan_axis(grid, axis).log_limit - horizontal_offset(grid, axis)) / STEP)


def wide_groups(grid: Grid) -> list[tuple[int, ...]]:
    """Each non-empty set of axes along which a term can be wide while it is narrow along the others."""

    def possible(wide: tuple[int, ...]) -> bool:
        pairs = itertools.permutations(set(grid.axes) - {2}, 2)
        return all(
            _first_wide_rung(grid, a) < _first_wide_rung(grid, b) for a, b in pairs if a in wide and b not in wide
        )

    return [wide for size in (1, 2, 3) for wide in itertools.combinations(grid.axes, size) if possible(wide)]


def _fade(x: Array) -> Array:
    """Rises smoothly from 0 at x = 0 to 1 at x = 1, with fade(x)² + fade(1 − x)² = 1."""
    ramp = jnp.clip(x, 0, 1)
    return jnp.sin(np.pi / 2 * ramp**2 * (3 - 2 * ramp))


def amplitudes(mixture: Mixture, grid: Grid, wide: tuple[int, ...]) -> Float[Array, " terms"]:
    """Each term's standard deviation within one group. The squares of all groups add up to its weight."""
    amplitude = jnp.exp(mixture.log_weight / 2)
    if wide:
        # The very widest terms cost as much as the others and carry no variance; fade them out smoothly.
        amplitude *= _fade((_LOG_T_LAST - mixture.log_t) / 0.25)
    for axis in grid.axes:
        if axis == 2:
            excess = (mixture.log_width[2] - plan_axis(grid, 2).log_limit) / _BLEND
            amplitude *= _fade((1 + (excess if axis in wide else -excess)) / 2)
        else:
            amplitude *= (mixture.rung >= _first_wide_rung(grid, axis)) == (axis in wide)
    return amplitude


def _points(axis: Axis) -> np.ndarray:
    """Positions in [−1, 1]: the cells themselves on a short axis, else Chebyshev points."""
    even = np.linspace(-1, 1, axis.points)
    return even if axis.points == axis.cells else np.sin(np.pi / 2 * even)


def wide_kernel(axis: Axis, log_width: Float[Array, ""]) -> Float[Array, "points nodes"]:
    """The matrix B for which B Bᵀ is the term's correlation between the axis's points."""
    position = (_points(axis) * (axis.cells - 1) / 2).astype(log_width.dtype) * jnp.exp(-log_width / 2)
    nodes = (_NODE_STEP * (np.arange(axis.nodes) - (axis.nodes - 1) / 2)).astype(log_width.dtype)
    return math.sqrt(_NODE_STEP / math.sqrt(math.pi)) * jnp.exp(-((position[:, None] - nodes[None, :]) ** 2) / 2)


def interpolation(axis: Axis) -> Float[Array, "cells points"]:
    """The barycentric matrix from an axis's points to its cells."""
    if axis.points == axis.cells:
        return jnp.eye(axis.cells)
    weights = (-1.0) ** np.arange(axis.points)
    weights[[0, -1]] /= 2
    distance = jnp.linspace(-1, 1, axis.cells)[:, None] - _points(axis)[None, :]
    terms = weights[None, :] / jnp.where(distance == 0, 1e-30, distance)
    return terms / terms.sum(axis=1, keepdims=True)
