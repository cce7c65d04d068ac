"""Gridded fields and well logs as data, by the debiased Whittle likelihood."""

import itertools
import math
import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

import randfield as rf
from effective_media import WellLog
from randfield.internal import PARAMETERS, Periodogram, check_range, program, require_memory, with_gaps
from solvers.inversion.core import fit
from solvers.inversion.data import Data, Information, Linearised, Values, linearise, model_of
from solvers.inversion.result import Fit
from solvers.inversion.space import Space

_HANN_VARIANCE = 35 / 18  # how much the taper raises the variance of a wide band, for each axis
_LONGEST_EXACT_AXIS = 600  # the exact covariance of bins costs the cube of an axis's length
_SIMULATIONS = 300  # which give a standard error to 4%


class FieldData(Data):
    """A field of axes (nx, ny, nz, 3) or a scalar field (nx, ny, nz). NaN, or a mask, marks a gap.

    A field of axes is taken as the model defines it, with zero mean and unit horizontal variance. A scalar has an
    unknown `variance`, and first loses a polynomial of degree `trend` (None for no removal). `averaging` is the
    length in km of a running mean that the measurement applied along z.

    Args:
        values: the field.
        grid: the points, with their spacing in km.
        trend: the degree of the polynomial that is removed from a scalar, or None.
        averaging: the length in km of a running mean that the measurement applied along z.
    """

    estimator: Periodogram
    power: np.ndarray  # (series, *bands): the scalar; or the two horizontal components together, and the vertical
    used: np.ndarray
    weight: np.ndarray  # each bin's share of the likelihood: about its number of independent modes
    level: np.ndarray  # the mean square
    log: tuple[np.ndarray, np.ndarray] | None  # depth and speed, for the picture
    names: tuple[str, ...] = eqx.field(static=True)

    def __init__(self, values: ArrayLike, grid: rf.Grid, *, trend: int | None = 0, averaging: float = 0.0) -> None:
        field = rf.Field(np.asarray(with_gaps(values)), grid)
        check_range("averaging", averaging, 0, include_low=True)
        check_range("trend", trend or 0, 0, 5, include_low=True, include_high=True)
        require_memory(60 * grid.size, f"fitting a field of shape {grid.shape}", host=True)
        series = np.moveaxis(field.values.reshape(*(grid.shape[axis] for axis in grid.axes), -1), -1, 0)
        present = np.isfinite(series).all(axis=0)
        if present.sum() < 32:
            raise ValueError(f"the field has {present.sum()} finite points, and a fit needs at least 32")
        self.estimator = Periodogram(grid, None if present.all() else present, float(averaging))
        trend = None if field.is_vector else trend
        powers, squares = [], []
        for part in series:
            clean = _detrended(np.where(present, part, 0).astype(float), present, trend)
            powers.append(self.estimator.measure(clean))
            squares.append(np.sum(clean**2) / present.sum())
        if min(squares) <= 1e-24 * np.nanmax(np.abs(series)) ** 2:
            raise ValueError("the field, or one of its components, has no variation to fit")
        if field.is_vector and np.allclose(np.sum(series[:, present][:, :1000] ** 2, axis=0), 1, atol=1e-3):
            raise ValueError("these are unit vectors, and the fit needs the Gaussian field s before it is normalised")
        self.log, self.level = None, np.array(squares[0])
        self.power = np.array([(powers[0] + powers[1]) / 2, powers[2]] if field.is_vector else powers)
        self.names = PARAMETERS if field.is_vector else ("eta", "k", "D", "variance")
        cycles = np.meshgrid(*self.estimator.cycles(), indexing="ij")
        # Removing a trend empties the lowest modes, and a running mean is a poor model of a tool near its own length.
        self.used = np.max(cycles, axis=0) > (-1 if trend is None else trend + 1)
        if 2 in grid.axes:
            self.used &= cycles[-1] * 2 * averaging <= grid.extent[2]
        if self.used.sum() < 6:
            raise ValueError("too few wavelengths are left to fit: the field is too short for its trend and averaging")
        share = self.used * self.estimator.modes() / (2 * _HANN_VARIANCE ** len(grid.axes))
        self.weight = np.multiply.outer([2, 1] if field.is_vector else [1], share)

    def __repr__(self) -> str:
        return f"FieldData({self.estimator.grid!r}, {np.count_nonzero(self.weight)} bins, for {', '.join(self.names)})"

    @classmethod
    def from_log(cls, log: WellLog, *, trend: int | None = 1, averaging: float = 0.0) -> "FieldData":
        """The logarithm of a log's speed, whose variance is that of the fractional perturbation."""
        steps = np.diff(log.depth)
        step = steps[np.abs(steps / np.median(steps) - 1) < 0.2].mean() if steps.size > 2 else steps.min()
        position = (log.depth - log.depth[0]) / step
        require_memory(2000 * position[-1], "putting this log on a regular grid", host=True)
        if np.abs(position - position.round()).max() > 0.25:
            warnings.warn(
                "the log is unevenly sampled: each reading is moved to the nearest regular depth", stacklevel=2
            )
        values = np.full(round(position[-1]) + 1, np.nan)
        values[position.round().astype(int)] = np.log(with_gaps(log.velocity))
        data = cls(values[None, None], rf.Grid((1, 1, values.size), step), trend=trend, averaging=averaging)
        return eqx.tree_at(
            lambda one: one.log,
            data,
            (log.depth, np.asarray(with_gaps(log.velocity))),
            is_leaf=lambda leaf: leaf is None,
        )

    def log_expected(self, values: Values) -> Array:
        """The logarithm of the mean of `power`."""
        scales: list[Any] = [values["variance"]] if "variance" in self.names else [1.0, values["xi"] ** -2]
        expected = self.estimator.expected(model_of(values))
        return jnp.log(jnp.stack([scale * jnp.where(self.used, expected, 1) for scale in scales]))

    def residuals(self, values: Values) -> Array:
        """Signed square roots of each bin's Whittle deviance."""
        d = jnp.where(self.weight > 0, jnp.log(self.power) - self.log_expected(values), 0)
        return (jnp.sqrt(self.weight) * d * _deviance_ratio(d, jnp)).ravel()

    def linearised(self, space: Space) -> Linearised:
        """From the one compiled program that `information` uses too."""
        expected, root, log_power = (
            linearise(FieldData.log_expected, self, space),
            np.sqrt(self.weight),
            np.log(self.power),
        )

        def linearised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_mean, slope = expected(x)
            d = np.where(root > 0, log_power - log_mean, 0)
            ratio = _deviance_ratio(d, np)
            steepness = root * np.where(d == 0, 1, np.expm1(d) / np.where(d == 0, 1, d)) / ratio
            return (root * d * ratio).ravel(), (-steepness[..., None] * slope).reshape(-1, x.size)

        return linearised

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Lengths between a few cells and a fraction of the box."""
        grid = self.estimator.grid
        axis = grid.axes[0]
        return {
            "k": (3 / grid.extent[axis], 0.5 / grid.spacing[axis]),
            "variance": (0.7 * float(self.level), 2 * float(self.level)),
        }

    def information(self, space: Space, x: np.ndarray) -> Information:
        """The sandwich: in a bounded box the periodogram's values are correlated, which plain Whittle errors ignore."""
        log_mean, slope = linearise(FieldData.log_expected, self, space)(x)
        slope = np.moveaxis(slope, -1, 0)
        model = model_of(space.values(x))
        score = slope * self.weight  # the gradient is this times (1 − power/mean)
        noise, variance = self._scatter(model, score.reshape(-1, *self.used.shape))
        # The series are independent, and the horizontal one of a vector field is the mean of two.
        pooled = np.array([2, 1] if len(self.power) == 2 else [1])
        noise = np.einsum("isjs,s->ij", noise.reshape(len(x), len(pooled), len(x), -1), 1 / pooled)
        excess = np.where(self.weight > 0, self.power / np.exp(log_mean) - 1, 0)
        flat = score.reshape(len(x), -1)
        # A bin is near a gamma variable, whose cube root is near normal (Wilson and Hilferty 1931). Without that, the
        # long tails of the lowest bins would hide any misfit.
        ninth = np.multiply.outer(1 / pooled, variance) / 9
        chi_squared = float(np.sum(((np.cbrt(1 + excess) - 1 + ninth) ** 2 / ninth)[self.weight > 0]))
        curvature = flat @ slope.reshape(len(x), -1).T
        size, redundancy = int(np.count_nonzero(self.weight)), self.estimator.redundancy()
        return Information(-flat @ excess.ravel(), curvature, noise, chi_squared, size, False, redundancy)

    def _scatter(self, model: rf.VonKarman, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of weighted sums of power/mean, and its variance in each bin."""
        estimator, mean = self.estimator, np.asarray(_unaveraged_mean(self.estimator, model))
        if estimator.present is None and max(estimator.grid.shape) <= _LONGEST_EXACT_AXIS:
            covariance, variance = estimator.scatter(model, weights / mean)
            return covariance, variance / mean**2
        # In a batch the spectrum is computed once.
        batch = int(np.clip(2**21 // estimator.grid.size, 1, 100))
        keys = jax.random.split(jax.random.key(0), (_SIMULATIONS // batch, batch))
        draws = (np.squeeze(draw) for some in keys for draw in np.asarray(_draw(model, estimator.grid, some)))
        excess = np.array([estimator.measure(draw) / mean - 1 for draw in draws])
        sums = weights.reshape(len(weights), -1) @ excess.reshape(len(excess), -1).T
        return sums @ sums.T / len(excess), np.mean(excess**2, axis=0)


def _deviance_ratio(d: Any, xp: Any) -> Any:
    """The root of Whittle's deviance 2(eᵈ − 1 − d), over |d|, in NumPy or JAX. d is the log of power over its mean."""
    small = xp.abs(d) < 1e-4
    safe = xp.where(small, 1, d)
    return xp.sqrt(xp.where(small, 1 + d / 3, 2 * (xp.expm1(safe) - safe) / safe**2))


@jax.jit
def _draw(model: rf.VonKarman, grid: rf.Grid, keys: Array) -> Array:
    return jax.vmap(lambda key: rf.sample_scalar(model, grid, key))(keys)


@program()
def _unaveraged_mean(estimator: Periodogram, model: rf.VonKarman) -> Array:
    return estimator.expected(model, averaged=False)


def _detrended(values: np.ndarray, present: np.ndarray, degree: int | None) -> np.ndarray:
    """Less the least-squares polynomial of this total degree, with gaps left at zero."""
    if degree is None:
        return values
    axes = np.ix_(*(np.linspace(-1, 1, n) for n in values.shape))
    exponents = [e for e in itertools.product(range(degree + 1), repeat=values.ndim) if sum(e) <= degree]

    def term(exponent: Any) -> np.ndarray:
        return present * math.prod(axis**power for axis, power in zip(axes, exponent, strict=True))

    gram = [[term(np.add(a, b)).sum() for a in exponents] for b in exponents]
    coefficients = np.linalg.lstsq(gram, [np.sum(term(e) * values) for e in exponents])[0]
    return values - sum(c * term(e) for c, e in zip(coefficients, exponents, strict=True))


def fit_field(
    values: ArrayLike, grid: rf.Grid, *, trend: int | None = 0, averaging: float = 0.0, **options: Any
) -> Fit:
    """Fit a field of axes or a scalar field. See `FieldData`, and `fit` for the options.

    Args:
        values: axes (nx, ny, nz, 3) or a scalar (nx, ny, nz).
        grid: the points, with their spacing in km.
        trend: the degree of the polynomial that is removed from a scalar, or None.
        averaging: the length in km of a running mean that the measurement applied along z.
        **options: those of `fit`.
    """
    return fit(FieldData(values, grid, trend=trend, averaging=averaging), **options)
