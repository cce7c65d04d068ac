"""Kriging on a grid, and fields drawn given data."""

import hashlib
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PRNGKeyArray

from randfield.arguments.arrays import is_traced
from randfield.correlation import require_single
from randfield.devices.capacity import require_memory
from randfield.devices.precision import HIGHEST
from randfield.drawing import noise as random
from randfield.drawing.conditioning import measurements
from randfield.drawing.conditioning.neighbours import ON_NODE
from randfield.drawing.conditioning.residual import Residual, conditioned, residual_kriging
from randfield.drawing.conditioning.table import JITTER, between, correlation_table
from randfield.drawing.sampling import sample, sample_scalar
from randfield.grid import Grid, require_grid
from randfield.results import describe
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAIRS = 2**21  # of a node and a point, at a time
_IMPLAUSIBLE = 3.0  # the data's rms surprise, in standard deviations; a single point's may be three times this


class Kriging:
    """A model given values at scattered points: its mean and variance on a grid, and realisations.

    The field's own mean is zero, and a scalar has unit variance. Repeated points are merged. It takes up to 10,000
    points. The time for `mean` goes as the number of cells times that of points, and for `variance` times its square.
    The first draw needs the mean, and a further one costs a few unconditional ones.

    Args:
        model: a `VonKarman` or a `Triaxial`, which cannot be traced.
        grid: the nodes, of which the first is at the origin.
        points: positions (count, 3) in km, on the nodes or off them, and inside the box or outside.
        values: (count,) for a scalar, or (count, 3) for s itself, with its length and its sign.
        noise: the standard deviation of the values' errors: one number, or one for each point.
    """

    def __init__(
        self, model: VonKarman | Triaxial, grid: Grid, points: ArrayLike, values: ArrayLike, noise: ArrayLike = 0.0
    ) -> None:
        from scipy.linalg import cholesky, solve_triangular

        require_single(model)
        require_grid(grid)
        if is_traced(model):
            raise ValueError("kriging is set up on the host, so its model cannot be traced")
        self.model, self.grid = model, grid
        self.points, self.values, self.noise = measurements.checked(points, values, noise)
        a_pair = 150 if self.is_vector and self.noise.any() else 80  # bytes; then each component has its own matrices
        require_memory(
            200 * grid.size + a_pair * len(self.points) ** 2,
            f"kriging {len(self.points):,} points on a grid of shape {grid.shape}",
            host=True,
            remedy="use fewer points or a smaller shape",
        )
        with jax.ensure_compile_time_eval():
            metric, covariance = np.asarray(model.metric, dtype=float), np.asarray(model.covariance, dtype=float)
        # Along its principal axes the components of s are independent, and so is their noise.
        variances, axes = np.linalg.eigh(covariance) if self.is_vector else (np.ones(1), np.eye(1))
        self._mixing = axes * np.sqrt(variances)
        self._to_lengths, cells = np.diag(grid.spacing) @ np.linalg.cholesky(metric), self.points / grid.spacing
        cells = np.where(np.abs(cells - np.round(cells)) < ON_NODE, np.round(cells), cells)
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            self._table = correlation_table(4 - float(model.D))
            correlation = np.asarray(between(self._table, *[cells @ self._to_lengths] * 2))
        kept, self._data, self._noise = measurements.merged(
            correlation, self.values.reshape(len(cells), -1), self.noise
        )
        self._cells, self._correlation = cells[kept], correlation[np.ix_(kept, kept)]
        self._scales = np.sqrt(variances) if self._noise.any() else np.ones(1)
        self._roots = [
            cholesky(self._correlation + np.diag(JITTER + (self._noise / scale) ** 2), lower=True)
            for scale in self._scales
        ]
        units = np.linalg.solve(self._mixing, self._data.T)
        roots = self._roots * (len(units) // len(self._roots))
        surprise = np.array([solve_triangular(root, unit, lower=True) for root, unit in zip(roots, units, strict=True)])
        self._sources = np.array([solve_triangular(root.T, one) for root, one in zip(roots, surprise, strict=True)]).T
        if (rms := np.sqrt(np.mean(surprise**2))) > _IMPLAUSIBLE or np.abs(surprise).max() > 3 * _IMPLAUSIBLE:
            warnings.warn(
                f"the values are larger or rougher than the model allows, by {rms:.2g} standard deviations in the mean "
                f"and {np.abs(surprise).max():.2g} at worst, so the field may overshoot near them: check their scale, "
                "or give `noise`",
                stacklevel=2,
            )

    def __repr__(self) -> str:
        return describe(self, {"model": "", "grid": "", "points": "km", "values": "", "noise": ""})

    @property
    def is_vector(self) -> bool:
        """Whether the values are of the axes s."""
        return self.values.ndim == 2

    def _over_nodes(self, function: Callable[[Any, Array], Array], constants: Any) -> np.ndarray:
        """function(constants, the correlation of some nodes with the points), at all nodes: (nx, ny, nz, ...)."""
        size, parts = min(self.grid.size, max(64, _PAIRS // len(self._cells))), []
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            constants, places = jax.device_put((constants, self._cells @ self._to_lengths))
            for start in range(0, self.grid.size, size):
                nodes = np.stack(np.unravel_index(np.arange(start, start + size) % self.grid.size, self.grid.shape), 1)
                parts.append(np.asarray(function(constants, between(self._table, nodes @ self._to_lengths, places))))
        return np.concatenate(parts)[: self.grid.size].reshape(*self.grid.shape, -1)

    def _shaped(self, components: Any) -> Any:
        return components if self.is_vector else components[..., 0]

    @cached_property
    def mean(self) -> np.ndarray:
        """The kriged mean, (nx, ny, nz) or (nx, ny, nz, 3)."""
        return self._shaped(self._over_nodes(_weighted, self._sources @ self._mixing.T))

    @cached_property
    def variance(self) -> np.ndarray:
        """The variance of the realisations about it, in each component."""
        from scipy.linalg import solve_triangular

        inverses = np.array([solve_triangular(root, np.eye(len(root)), lower=True) for root in self._roots])
        left = np.maximum(1 - self._over_nodes(_explained, inverses), 0) + np.zeros(len(self._mixing))
        return self._shaped(left @ (self._mixing**2).T)

    @cached_property
    def _residual(self) -> Residual:
        noises = [self._noise / scale for scale in self._scales]
        return residual_kriging(self._table, self.grid, self._cells, self._to_lengths, self._correlation, noises)

    def _prepared(self, dtype: Any) -> tuple:
        """All that a draw needs, on the device."""
        if dtype not in (kept := vars(self).setdefault("_on_device", {})):
            inside = np.all((self._cells % 1 == 0) & (self._cells >= 0) & (self._cells < self.grid.shape), axis=1)
            mean, pinned = (
                self.mean.reshape(*self.grid.shape, -1),
                self._cells[inside & (self._noise == 0)].astype(np.int32),
            )
            parts = self._residual, mean, self._mixing, np.linalg.inv(self._mixing), pinned
            with jax.ensure_compile_time_eval():
                kept[dtype] = jax.device_put(
                    jax.tree.map(lambda a: a.astype(dtype if a.dtype.kind == "f" else a.dtype), parts)
                )
        return kept[dtype]

    def sample(self, key: PRNGKeyArray, *, dtype: Any = float) -> Array:
        """A realisation. Far from the data it is the non-periodic field that `rf.sample` draws for this key."""
        free = (sample if self.is_vector else sample_scalar)(self.model, self.grid, key, dtype=dtype)
        seeds = random.component_seeds(random.branch(key, random.CONDITIONING))
        return conditioned(free, seeds, *self._prepared(free.dtype))

    def plot(self) -> "Figure":
        """Draw the mean and the standard deviation in the section that passes nearest to the points, and those."""
        from randfield.plots.kriging import plot_kriging

        return plot_kriging(self)


@jax.jit
def _weighted(sources: Array, correlation: Array) -> Array:
    return jnp.matmul(correlation, sources, precision=HIGHEST)


@jax.jit
def _explained(inverse_roots: Array, correlation: Array) -> Array:
    return jnp.sum(jnp.einsum("np,kqp->nkq", correlation, inverse_roots, precision=HIGHEST) ** 2, axis=-1)


_LAST: dict[tuple, Kriging] = {}


def sample_conditional(
    model: VonKarman | Triaxial,
    grid: Grid,
    key: PRNGKeyArray,
    points: ArrayLike,
    values: ArrayLike,
    noise: ArrayLike = 0.0,
    *,
    dtype: Any = float,
) -> Array:
    """Draw a non-periodic field given its values at up to 10,000 scattered points. `Kriging` has its mean and variance.

    The set-up of the last call is kept, so a further draw with the same data is quick. Only the key can be traced.

    Args:
        model: a `VonKarman` or a `Triaxial`.
        grid: the nodes, of which the first is at the origin.
        key: a JAX random key.
        points: positions (count, 3) in km, on the nodes or off them.
        values: (count,) for a scalar of unit variance, or (count, 3) for s itself, with its length and its sign.
        noise: the standard deviation of the values' errors: one number, or one for each point.
        dtype: float32 or float64. Default: JAX's own.

    Returns:
        The field, (nx, ny, nz) or (nx, ny, nz, 3), as `values` is.

    Examples:
        >>> model, grid = VonKarman(length=5.0, D=3.2), Grid((8, 1, 8))
        >>> round(float(sample_conditional(model, grid, jax.random.key(0), [[2, 0, 3]], [1.5])[2, 0, 3]), 4)
        1.5
    """
    random.require_key(key)
    require_single(model)
    require_grid(grid)
    parts = [*measurements.checked(points, values, noise), *(() if is_traced(model) else jax.tree.leaves(model))]
    request = type(model), grid, *(hashlib.sha256(np.asarray(part, dtype=float).tobytes()).digest() for part in parts)
    if (kriging := _LAST.get(request)) is None:
        _LAST.clear()
        kriging = _LAST[request] = Kriging(model, grid, points, values, noise)
    return kriging.sample(key, dtype=dtype)
