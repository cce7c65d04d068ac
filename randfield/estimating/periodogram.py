"""The tapered periodogram of a field, averaged in bins, with its exact mean and covariance under the model.

Its mean is the transform of the model's covariance on the grid times the taper's autocorrelation, so it holds the
same aliasing, edges and gaps as the data. Bins are products of bands along each axis, which keeps every Gaussian
term of the model separable.
"""

import itertools
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc
from jaxtyping import Array, Float

from randfield.devices.programs import program
from randfield.drawing.mixture import FINE_STEP, Mixture, gaussian_mixture, sum_of_products
from randfield.drawing.synthesis import apply_along
from randfield.grid import Grid
from randfield.von_karman import VonKarman


def _bands(n: int) -> np.ndarray:
    """Averaging weights (bands, n) over the Fourier modes of an axis. Each band is a fifth wider than the last."""
    cycles = np.minimum(np.arange(n), n - np.arange(n))
    _, band = np.unique(np.floor(np.log(cycles + 0.5) / np.log(1.2)), return_inverse=True)
    member = band == np.arange(band.max() + 1)[:, None]
    return member / member.sum(axis=1, keepdims=True)


def _outer(vectors: list[np.ndarray]) -> np.ndarray:
    return reduce(np.multiply.outer, vectors)


def _lag_weights(window: np.ndarray) -> np.ndarray:
    """The window's autocorrelation, with the lags of either sign along each axis added together."""
    axes = range(window.ndim)
    total = np.fft.irfftn(np.abs(np.fft.rfftn(window, [2 * n for n in window.shape], axes)) ** 2, axes=axes)
    for axis, n in enumerate(window.shape):
        total = np.take(total, np.arange(n), axis) + np.take(total, np.append(n, -np.arange(1, n)), axis)
    return total / np.sum(window**2)


def _gaussian(cells: int, width: Float[Array, "terms 1"], length: float) -> Float[Array, "terms cells"]:
    """The covariance exp(−lag²/4τ) of a signal at each lag, after a running mean over this many cells."""
    lag = jnp.arange(cells)[None] * 1.0
    # To a wide term the mean adds only its variance, with an error below 1e-4.
    blurred = width + length**2 / 12
    smooth = jnp.sqrt(width / blurred) * jnp.exp(-(lag**2) / (4 * blurred))
    if not length:
        return smooth

    def twice_integrated(x: Array) -> Array:
        scaled = jnp.abs(x) / (2 * jnp.sqrt(width))
        return 2 * width * (jnp.exp(-(scaled**2)) - np.sqrt(np.pi) * scaled * erfc(scaled))

    near = lag[:, : int(25 * length) + 2]  # beyond which the narrow terms vanish
    curved = twice_integrated(near + length) - 2 * twice_integrated(near) + twice_integrated(near - length)
    exact = (curved + 2 * jnp.sqrt(np.pi * width) * jnp.maximum(length - near, 0)) / length**2
    return jnp.where(width > 4 * length**2, smooth, jnp.pad(exact, ((0, 0), (0, cells - near.size))))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _termwise(function: Callable, log_width: Float[Array, " terms"], kernel: Array) -> Float[Array, "terms bands"]:
    """Each term's power in each band. A term depends on its own width alone, so one derivative serves all tangents."""
    return apply_along(kernel, function(jnp.exp(log_width)[:, None]), 1)


@_termwise.defjvp
def _termwise_jvp(function: Callable, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    log_width, kernel = primals
    value, slope = jax.jvp(lambda w: _termwise.fun(function, w, kernel), (log_width,), (jnp.ones_like(log_width),))
    return value, slope * tangents[0][:, None]


class Periodogram(eqx.Module):
    """The estimator for one grid and one pattern of gaps. Axes of length one are left out of its arrays."""

    grid: Grid
    averaging: float = eqx.field(static=True)  # km along z
    tapers: list[np.ndarray]  # their product is the window, but for `present`
    present: np.ndarray | None  # only where gaps keep the window from being a product
    bands: list[np.ndarray]
    kernels: list[np.ndarray]  # from the covariance at each lag to each band's power
    lag_weights: np.ndarray | None

    def __init__(self, grid: Grid, present: np.ndarray | None = None, averaging: float = 0.0) -> None:
        shape = [grid.shape[axis] for axis in grid.axes]
        self.grid, self.averaging, self.bands = grid, averaging, [_bands(n) for n in shape]
        tapers = [np.sin(np.pi * (np.arange(n) + 0.5) / n) ** 2 for n in shape]  # Hann's
        if present is not None and len(shape) == 1:
            tapers, present = [tapers[0] * present], None
        self.tapers, self.present = tapers, present
        self.lag_weights = None if present is None else _lag_weights(self.window())
        self.kernels = [
            np.fft.fft(band).real * (_lag_weights(taper) if present is None else 1)
            for band, taper in zip(self.bands, tapers, strict=True)
        ]

    def window(self) -> np.ndarray:
        """The weight of each point."""
        return _outer(self.tapers) * (1 if self.present is None else self.present)

    def modes(self) -> np.ndarray:
        """The number of Fourier modes in each bin."""
        return _outer([np.count_nonzero(band, axis=1) for band in self.bands])

    def redundancy(self) -> float:
        """How many bins count as one in a test of a fit, since the taper correlates neighbours: as for white noise."""
        factor = 1.0
        for band, taper in zip(self.bands, self.tapers, strict=True):
            leakage = np.fft.fft(np.abs(np.fft.fft(taper**2)) ** 2)
            covariance = np.fft.ifft(np.fft.fft(band) * leakage).real @ band.T
            factor *= np.sum(covariance**2 / np.outer(covariance.diagonal(), covariance.diagonal())) / len(band)
        return float(factor)

    def cycles(self) -> list[np.ndarray]:
        """Each band's mean number of cycles across the box, for each axis."""
        return [band @ np.abs(np.fft.fftfreq(band.shape[1], 1 / band.shape[1])) for band in self.bands]

    def measure(self, values: np.ndarray) -> np.ndarray:
        """The binned periodogram of a field, whose gaps hold zeros."""
        from scipy.fft import rfftn

        window = self.window()
        power = np.abs(rfftn(values * window, workers=-1)) ** 2 / np.sum(window**2)
        for position, band in enumerate(self.bands):
            if position == power.ndim - 1:  # this axis holds only one of each pair of opposite modes
                half = np.arange(power.shape[-1])
                band = band[:, half] * np.where(2 * half % band.shape[1], 2, 1)
            power = np.moveaxis(np.tensordot(band, power, (1, position)), 0, position)
        return power

    def expected(self, model: VonKarman, averaged: bool = True) -> Float[Array, " *bands"]:
        """The mean of `measure` for a field of unit variance."""
        mixture, shapes = gaussian_mixture(model, self.grid), []
        for axis in self.grid.axes:
            length = self.averaging / self.grid.spacing[2] if axis == 2 and averaged else 0
            shapes.append((partial(_gaussian, self.grid.shape[axis], length=length), mixture.log_width[axis]))
        weight = jnp.exp(mixture.log_weight)
        if averaged and self.averaging and 2 in self.grid.axes:
            # The last term stands for all narrower ones, of which a running mean keeps ever less: as the root of τ.
            weight = weight.at[-1].multiply(jnp.expm1(-model.nu * FINE_STEP) / jnp.expm1(-(model.nu + 0.5) * FINE_STEP))
        if self.lag_weights is None:
            factors = [
                _termwise(*shape, jnp.asarray(kernel)) for shape, kernel in zip(shapes, self.kernels, strict=True)
            ]
            return sum_of_products(weight, factors)
        power = sum_of_products(weight, [shape(jnp.exp(width)[:, None]) for shape, width in shapes]) * self.lag_weights
        for position, kernel in enumerate(self.kernels):
            power = apply_along(jnp.asarray(kernel), power, position)
        return power

    def scatter(self, model: VonKarman, weights: Float[np.ndarray, "sums *bands"]) -> tuple[np.ndarray, np.ndarray]:
        """The exact covariance of weighted sums of bins, and each bin's variance, for a product window.

        For a Gaussian field the covariance of two periodogram values is twice the squared covariance of their
        modes. That is a sum over pairs of Gaussian terms, each separable.
        """
        share, log_widths = _distinct_terms(model, self.grid)
        between_modes = []
        for taper, log_width in zip(self.tapers, log_widths, strict=True):
            index = np.arange(taper.size)
            phase = 2 * np.pi * np.outer(index, index) / taper.size
            hartley = (np.cos(phase) + np.sin(phase)) * taper / np.linalg.norm(taper)
            squared = (index[:, None] - index) ** 2
            between_modes.append(
                [hartley @ np.exp(-np.minimum(squared / (4 * np.exp(w)), 100)) @ hartley.T for w in log_width]
            )
        covariance, variance = np.zeros((len(weights),) * 2), np.zeros(weights.shape[1:])
        for i, j in itertools.combinations_with_replacement(range(share.size), 2):
            blocks = [
                band @ (modes[i] * modes[j]) @ band.T for band, modes in zip(self.bands, between_modes, strict=True)
            ]
            spread = weights
            for block in blocks:
                spread = np.tensordot(spread, block, (1, 0))
            scale = (2 if i == j else 4) * share[i] * share[j]
            covariance += scale * spread.reshape(len(weights), -1) @ weights.reshape(len(weights), -1).T
            variance += scale * _outer([block.diagonal() for block in blocks])
        return covariance, variance


def _distinct_terms(model: VonKarman, grid: Grid) -> tuple[np.ndarray, Any]:
    """Weights and log widths of a coarse mixture, with the terms that are white on the grid merged into one."""
    mixture = jax.tree.map(np.asarray, _coarse_mixture(model, grid))
    share, log_widths = np.exp(mixture.log_weight), mixture.log_width[list(grid.axes)]
    keep = (mixture.log_t < 3) & (log_widths.max(axis=0) > -4)
    white = share[(mixture.log_t < 3) & ~keep].sum()
    return np.append(share[keep], white), np.column_stack([log_widths[:, keep], np.full(len(log_widths), -9.0)])


@program()
def _coarse_mixture(model: VonKarman, grid: Grid) -> Mixture:
    return gaussian_mixture(model, grid, 0.75)
