"""Powers of the correlation function, in which every two-point statistic of the stiffness is a series.

A function of u of spherical degree L has covariance λ_L(ρ) = Σ a_Lj ρʲ, a hypergeometric series with positive
terms. It converges slowly near ρ = 1, so it is condensed, by interpolation in log j, onto the powers `POWERS`.
Each of those is a sum of Gaussians, since ρ is one and a product of Gaussians is a Gaussian.
"""

import math
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from randfield.internal import FINE_STEP, HIGHEST, fresh, log_weights

DEGREES = np.arange(0, 161, 2)
_DOUBLINGS = 28
POWERS = np.concatenate([[2, 4, 6], np.outer(2.0 ** np.arange(_DOUBLINGS), [8, 10, 12, 14]).ravel()])
# Widths t of the Gaussians exp(−r²/4t), from the widest. The last stands for all narrower ones.
LOG_WIDTHS = 4.0 - FINE_STEP * np.arange(110)
STENCIL = 10


def lagrange_weights(x: Any, nodes: Any) -> Any:
    """Weights (..., STENCIL) that interpolate at x (..., 1) from nodes (..., STENCIL), in NumPy or JAX."""
    weights = 1.0
    for shift in range(1, STENCIL):
        other = nodes[..., (np.arange(STENCIL) + shift) % STENCIL]
        weights = weights * (x - other) / (nodes - other)
    return weights


def grid_stencil(position: Array) -> tuple[Array, Array]:
    """Indices and weights (..., STENCIL) that interpolate an evenly spaced table at fractional indices."""
    offsets = jnp.expand_dims(np.arange(STENCIL) - STENCIL // 2 + 1, range(position.ndim))
    below = jnp.floor(position)[..., None]
    return below.astype(int) + offsets, lagrange_weights(position[..., None] - below, 1.0 * offsets)


@cache
def series_coefficients(n: float) -> Float[np.ndarray, "degrees powers"]:
    """λ_L(ρ)/λ_L(1) on `POWERS`. The constant term of degree 0, which is the squared mean, is left out."""
    from scipy.special import gammaln

    order = np.arange(1500)
    abscissa, weight = np.polynomial.legendre.leggauss(120)
    span = math.log(POWERS[-1] / 2 / order.size) / 2
    far = (order.size - 0.5) * np.exp(span * (1 + abscissa))  # the rest of the series, as an integral
    log_powers, table = np.log(POWERS), np.zeros((DEGREES.size, POWERS.size))
    for row, degree in zip(table, DEGREES, strict=True):
        a, c = (degree - n) / 2, degree + 1.5
        terms = np.cumprod(np.append(1, (a + order) ** 2 / ((c + order) * (order + 1)))[:-1])
        if terms[-1]:
            log_terms = [2 * gammaln(a + i) - gammaln(c + i) - gammaln(i + 1) for i in (far, order[-1])]
            tail = terms[-1] * np.exp(log_terms[0] - log_terms[1]) * far * span * weight
        else:
            tail = 0 * far
        terms, power = np.append(terms, tail), degree + 2 * np.append(order, far)
        share, log_power = terms[power > 0] / terms.sum(), np.log(power[power > 0])
        first = np.clip(np.searchsorted(log_powers, log_power) - STENCIL // 2, 0, POWERS.size - STENCIL)
        stencil = first[:, None] + np.arange(STENCIL)
        np.add.at(row, stencil, share[:, None] * lagrange_weights(log_power[:, None], log_powers[stencil]))
    return table


@cache
def _product_rule() -> tuple[np.ndarray, np.ndarray]:
    """Where the product of Gaussians i ≥ j goes: shares (i, place, j), and the index of each place (i, place)."""
    i, j = np.ogrid[: LOG_WIDTHS.size, : LOG_WIDTHS.size]
    places = np.arange(STENCIL) - STENCIL // 2 + 1
    offset = np.log1p(np.exp(-FINE_STEP * np.abs(i - j))) / FINE_STEP  # inverse widths add
    shares = lagrange_weights(offset[..., None], 1.0 * places) * ((i > j) + (i == j) / 2)[..., None]
    return shares.transpose(0, 2, 1), np.clip(i + places, 0, LOG_WIDTHS.size - 1).astype(np.int32)


def _multiply(a: Array, b: Array) -> Array:
    """The product of sums of Gaussians, each (count, widths) with total weight one."""
    shares, places = _product_rule()
    narrower, wider = jnp.stack([a, b]), jnp.stack([b, a])
    parts = (narrower[..., None] * jnp.einsum("ipj,scj->scip", fresh(shares), wider, precision=HIGHEST)).sum(axis=0)
    total = jnp.zeros_like(a).at[:, places].add(parts)
    return total / total.sum(axis=1, keepdims=True)


def gaussian_weights(nu: Array) -> Float[Array, "powers widths"]:
    """The weight of each Gaussian in each power of ρ."""
    rho = jnp.exp(log_weights(jnp.asarray(fresh(LOG_WIDTHS)), nu, FINE_STEP))[None]
    two = _multiply(rho, rho)
    four = _multiply(two, two)
    six, eight = _multiply(jnp.concatenate([two, four]), jnp.concatenate([four, four]))
    start = _multiply(jnp.stack([four[0], four[0], six, six]), jnp.stack([four[0], six, six, eight]))
    _, doubled = jax.lax.scan(lambda powers, _: (_multiply(powers, powers), powers), start, length=_DOUBLINGS)
    return jnp.concatenate([two, four, six[None], doubled.reshape(-1, LOG_WIDTHS.size)])
