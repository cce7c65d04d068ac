"""The whole second-order term of one Gaussian of the covariance. Its real part is the dispersion.

The term is an integral over all scattered wavevectors y (in units of the wave's own), with poles where y meets
the P and S wavenumbers κ′. Writing 1/(y² − κ′² − i0) = T ∫ exp(−Tσ(y² − κ′²)) dσ makes that integral Gaussian and
leaves one over σ, from 0 to i∞. Its path runs along the real axis to the integrand's saddle, and then up and to the
left, so that nothing oscillates.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from effective_media.finite_frequency.covariance import FIRST, SECOND
from effective_media.finite_frequency.incidence import Incident
from effective_media.finite_frequency.loss import LOG_SIZES
from randfield.internal import HIGHEST

_DEPARTURE = np.exp(0.62j * np.pi)  # the integrand decays between π/2 and 3π/4


def _sizes() -> np.ndarray:
    """T, as a column."""
    return np.exp(LOG_SIZES)[:, None]


def _monomials(degree: int) -> tuple[list[tuple[int, ...]], np.ndarray]:
    """Exponents of x, y and z that are even in y, and which products of components have them."""
    counts = np.array([np.bincount(indices, minlength=3) for indices in itertools.product(range(3), repeat=degree)])
    exponents = np.unique(counts[counts[:, 1] % 2 == 0], axis=0)
    selector = (exponents[:, None] == counts[None]).all(axis=-1).reshape(-1, *[3] * degree)
    return [tuple(row) for row in exponents.tolist()], 1.0 * selector


def _integrate(
    wave: Incident, eta: Array, sigma: Array, weight: Array, wavenumber: Array | float, degree: int
) -> Array:
    """Σ weight × exp(Tσκ′²) × the Gaussian moments of √T y, for each size T: (sizes, monomials)."""
    sine, _, cosine = wave.travel
    flat, upright = 1 / (1 + sigma), 1 / (eta**-2 + sigma)
    exponent = _sizes() * sigma * (wavenumber**2 - 1 + sigma * (sine**2 * flat + cosine**2 * upright))
    weight = weight * jnp.exp(exponent) * flat * jnp.sqrt(upright) / eta
    means = np.sqrt(_sizes()) * sine * flat, 0.0, np.sqrt(_sizes()) * cosine * upright / eta**2
    x, y, z = (
        [1, m, m**2 + v, m * (m**2 + 3 * v), m**2 * (m**2 + 6 * v) + 3 * v**2]
        for m, v in zip(means, (flat / 2, flat / 2, upright / 2), strict=True)
    )
    return jnp.stack([jnp.sum(weight * x[i] * y[j] * z[k], axis=1) for i, j, k in _monomials(degree)[0]], axis=1)


def _saddle(wave: Incident, eta: Array, wavenumber: Array) -> tuple[Array, Array]:
    """Where exp(exponent)/σ is least on the real axis, and its width there: each (sizes, 1)."""
    terms = ((wave.travel[0] ** 2, 1.0), (wave.travel[2] ** 2, eta**-2))

    def bisect(step: Array, log_sigma: Array) -> Array:
        sigma = jnp.exp(log_sigma)
        slope = wavenumber**2 - 1 + sum(p2 * (sigma / (b + sigma)) * ((2 * b + sigma) / (b + sigma)) for p2, b in terms)
        return log_sigma + 16 * 0.5**step * jnp.sign(1 - _sizes() * sigma * slope)

    sigma = jnp.exp(jax.lax.fori_loop(0, 24, bisect, jnp.zeros(_sizes().shape)))
    curvature = 2 * _sizes() * sum(p2 * (b / (b + sigma)) ** 2 / (b + sigma) for p2, b in terms)
    return sigma, sigma / jnp.sqrt(1 + curvature * sigma**2)


def _between(start: Array, end: Array, count: int) -> tuple[Array, Array]:
    """Gauss's rule in log σ."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    span = jnp.log(end / start) / 2
    sigma = start * jnp.exp(span * (1 + nodes[None]))
    return sigma, sigma * span * weights[None]


def second_order_table(wave: Incident, eta: Array) -> Complex[Array, "sizes 22"]:
    """The fall in the wave's modulus, over its reference value, for each pair of fields."""
    frozen_wave, frozen_eta = jax.lax.stop_gradient((wave, eta))  # the path does not change the integral
    u = np.arange(-2.9, 4.7, 0.1)[None]
    distance = np.exp(u - np.exp(-u)) * _DEPARTURE
    quartic, saddles = [], []
    for wavenumber, frozen in zip(wave.wavenumbers, frozen_wave.wavenumbers, strict=True):
        saddle, width = _saddle(frozen_wave, frozen_eta, frozen)
        near = _between(1e-8 * jnp.minimum(saddle, 1 / (1 + frozen_eta**2 + _sizes())), saddle, 72)
        ray = saddle + width * distance, width * distance * (1 + np.exp(-u)) * 0.1
        # P and S nearly cancel at low frequency, so 1/y² is taken out of each.
        removed = -jnp.expm1(-_sizes() * near[0] * wavenumber**2)
        quartic.append(
            _integrate(wave, eta, near[0], near[1] * removed, wavenumber, 4)
            + _integrate(wave, eta, *ray, wavenumber, 4)
        )
        saddles.append(saddle)
    # The loop ends on S, whose Green function has a term in the identity as well.
    quadratic = wavenumber**2 * (
        _integrate(wave, eta, *near, wavenumber, 2) + _integrate(wave, eta, *ray, wavenumber, 2)
    )
    leftover = _integrate(wave, eta, *_between(saddles[1], saddles[0], 32), 0.0, 4)
    first, second = wave.stresses[FIRST], wave.stresses[SECOND]
    patterns: list[Float[Array, "monomials 22"]] = [
        jnp.einsum("mabcd,pab,pcd->mp", _monomials(4)[1], first, second, precision=HIGHEST),
        jnp.einsum("mab,pka,pkb->mp", _monomials(2)[1], first, second, precision=HIGHEST),
    ]
    moments = jnp.concatenate([(quartic[0] - quartic[1] + leftover) / _sizes(), quadratic], axis=1)
    return jnp.matmul(moments, jnp.concatenate(patterns), precision=HIGHEST)
