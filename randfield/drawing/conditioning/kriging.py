"""Kriging on a grid, and fields drawn given data.

A draw is the kriged mean, plus an unconditional field less its own kriged values. The mean is summed exactly, once.
The second kriging has its sources on the nodes around the points, and so is one convolution.
"""

import hashlib
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from randfield.arguments.arrays import is_traced
from randfield.correlation import require_single
from randfield.devices.capacity import require_memory
from randfield.devices.precision import HIGHEST
from randfield.drawing import noise as random
from randfield.drawing.conditioning import measurements
from randfield.drawing.conditioning.neighbours import ON_NODE, neighbours
from randfield.drawing.conditioning.table import between, correlation_at, correlation_table
from randfield.drawing.sampling import sample, sample_scalar
from randfield.grid import Grid, require_grid
from randfield.results import describe
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_JITTER = 1e-12  # on the diagonal, for the table's own error
_PAIRS = 2**21  # of a node and a point, at a time
_IMPLAUSIBLE = 3.0  # the data's rms surprise, in standard deviations; a single point's may be three times this


class _Residual(NamedTuple):
    """What the kriging of an unconditional field needs. `gains` whiten the points' innovations."""

    nodes: Array
    weights: Array
    gains: Float[Array, "kinds points points"]  # one, or one for each component if there is noise
    scatter: Float[Array, "kinds points points"]  # from white noise to the innovations that the nodes leave open
    spectrum: Array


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
        require_memory(
            200 * grid.size + 80 * len(self.points) ** 2, f"kriging on a grid of shape {grid.shape}", host=True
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
            cholesky(self._correlation + np.diag(_JITTER + (self._noise / scale) ** 2), lower=True)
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
    def _residual(self) -> _Residual:
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            near = neighbours(self._table, self.grid, self._cells, self._to_lengths, self._correlation)
            spectrum = np.asarray(_padded_spectrum(self._table, self._to_lengths, self.grid))
        gains, scatter = [], []
        for scale in self._scales:
            errors = near.differences.multiply(self._noise / scale)
            left_open = (errors @ errors.T).toarray() + np.diag(near.spread**2 + _JITTER)
            gains.append(_inverse_root(near.covariance + left_open))
            scatter.append(np.linalg.cholesky(left_open))
        return _Residual(near.nodes, near.weights, np.array(gains), np.array(scatter), spectrum)  # type: ignore[arg-type]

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
        return _conditioned(free, seeds, *self._prepared(free.dtype))

    def plot(self) -> "Figure":
        """Draw the mean and the standard deviation in the section that passes nearest to the points, and those."""
        from randfield.plots.kriging import plot_kriging

        return plot_kriging(self)


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    """L⁻¹, whose two products keep more digits in float32 than one with the inverse does."""
    from scipy.linalg import solve_triangular

    try:
        return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True)
    except np.linalg.LinAlgError:  # the covariance is an approximation, and may fall just short of definite
        values, vectors = np.linalg.eigh(covariance)
        return (vectors / np.sqrt(np.abs(values) + _JITTER)).T


@jax.jit
def _weighted(sources: Array, correlation: Array) -> Array:
    return jnp.matmul(correlation, sources, precision=HIGHEST)


@jax.jit
def _explained(inverse_roots: Array, correlation: Array) -> Array:
    return jnp.sum(jnp.einsum("np,kqp->nkq", correlation, inverse_roots, precision=HIGHEST) ** 2, axis=-1)


def _padded(shape: tuple[int, ...]) -> tuple[int, ...]:
    from scipy.fft import next_fast_len

    return tuple(next_fast_len(2 * n - 1, real=True) for n in shape)


@jax.jit
def _padded_spectrum(table: Array, to_lengths: Array, grid: Grid) -> Array:
    """Of the correlation, on a box in which no lag wraps round."""
    lags = jnp.ix_(*((np.arange(n) + n // 2) % n - n // 2 for n in _padded(grid.shape)))
    squared = sum(sum(lag * to_lengths[i, j] for i, lag in enumerate(lags)) ** 2 for j in range(3))
    return jnp.fft.rfftn(correlation_at(table, jnp.asarray(squared))).real


@jax.jit
def _sources(unit: Array, seed: Array, residual: _Residual, kind: int) -> Array:
    index, white = tuple(residual.nodes.transpose(2, 0, 1)), random.normal(seed, 0, residual.weights.shape[:1])
    innovations = jnp.sum(residual.weights * unit[index], axis=1) + jnp.matmul(
        residual.scatter[kind], white, precision=HIGHEST
    )
    whitened = jnp.matmul(residual.gains[kind], innovations, precision=HIGHEST)
    strengths = jnp.matmul(whitened, residual.gains[kind], precision=HIGHEST)
    return jnp.zeros(_padded(unit.shape), unit.dtype).at[index].add(residual.weights * strengths[:, None])


@jax.jit
def _filtered(sources: Array, spectrum: Array) -> Array:
    return jnp.fft.rfftn(sources) * spectrum


@jax.jit
def _less(unit: Array, modes: Array) -> Array:
    return unit - jnp.fft.irfftn(modes, _padded(unit.shape))[tuple(slice(n) for n in unit.shape)]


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


def _conditioned(
    free: Array, seeds: Array, residual: _Residual, mean: Array, mixing: Array, unmixing: Array, pinned: Array
) -> Array:
    """The stages are compiled apart because XLA gives a CPU FFT all its threads only at the start of a program."""
    units = [
        _less(unit, _filtered(_sources(unit, seeds[c], residual, c % len(residual.gains)), residual.spectrum))
        for c, unit in enumerate(_separated(free, unmixing))
    ]
    return _assembled(units, mean, mixing, pinned)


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
