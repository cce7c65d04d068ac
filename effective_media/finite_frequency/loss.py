"""Scattering loss by one Gaussian term of the covariance: the integral over scattered directions.

A term of width t acts on a wave of wavenumber κ only through T = t κ²/k², so one table in T serves all frequencies.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.elasticity.notation import product
from effective_media.finite_frequency.covariance import FIRST, SECOND
from effective_media.finite_frequency.incidence import Incident, hexagonal_waves
from randfield.internal import FINE_STEP, HIGHEST

LOG_SIZES = FINE_STEP * np.arange(-52, 56)  # log T
# Peaks are resolved down to this angle, which a wavelength of 1e-3 correlation lengths gives.
_NARROWEST = 2e-4


def _clustered(start: Array, end: Array, width: Array, count: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights on intervals, spaced evenly in log distance from `start` down to `width`."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    span = jnp.arcsinh((end - start) / width)[:, None]
    u = span * (1 + nodes[None]) / 2
    return start[:, None] + width * jnp.sinh(u), jnp.abs(span) * width * jnp.cosh(u) * weights[None] / 2


def _peak(wave: Incident, branch: Any, eta: Array) -> tuple[Array, Array]:
    """The colatitude at which the spectrum peaks for one branch of scattered waves, and the least width to resolve.

    Without conversion that is straight ahead. With it, flat structures keep the horizontal wavenumber (Snell's law)
    and upright ones the vertical wavenumber.
    """
    sine, _, cosine = wave.travel
    own, wavenumber = jnp.arctan2(sine, cosine), wave.wavenumbers[jnp.minimum(branch, 1)]

    def converted(wavenumber: Array) -> Array:
        snell, upright = jnp.arcsin(jnp.minimum(sine / wavenumber, 1)), jnp.arccos(jnp.minimum(cosine / wavenumber, 1))
        return (eta**2 * snell + upright) / (eta**2 + 1)

    peak = jnp.where(wavenumber == 1, own, converted(wavenumber))
    if wave.reference is not None:
        for _ in range(3):  # the scattered wavenumber changes only slowly with the angle
            peak = converted(hexagonal_waves(wave.reference, jnp.sin(peak), jnp.cos(peak))[0][branch] ** -0.5)
        peak = jnp.where(branch == wave.branch, own, peak)
    return peak, jnp.where(wavenumber == 1, _NARROWEST * eta, 0.1 * eta / (1 + eta)) / (1 + eta)


def _directions(wave: Incident, branch: Any, eta: Array, min_angle: Array | None) -> tuple[Array, Array, Array]:
    """Colatitudes, azimuths and weights over the sphere, gathered at the peak and at its mirror reflection."""
    sine, _, cosine = wave.travel
    own, (peak, width) = jnp.arctan2(sine, cosine), _peak(wave, branch, eta)
    starts, ends = jnp.stack([peak, peak, np.pi - peak, np.pi - peak]), np.pi * np.array([0, 0.5, 0.5, 1])
    if min_angle is not None:
        rim = [jnp.abs(own - min_angle), np.pi - jnp.abs(np.pi - own - min_angle)]
        edges = jnp.sort(jnp.stack([0, peak, np.pi - peak, np.pi, *rim]))
        starts, ends = jnp.concatenate([edges[:-1], edges[1:]]), jnp.tile((edges[:-1] + edges[1:]) / 2, 2)
    theta, theta_weight = (part.ravel() for part in _clustered(starts, jnp.asarray(ends), width, 30))
    first = 0 * theta
    if min_angle is not None:
        # The haversine law gives the azimuth at which each circle of colatitude leaves the cone.
        inside = jnp.sin((min_angle + theta - own) / 2) * jnp.sin((min_angle - theta + own) / 2)
        first = 2 * jnp.arcsin(jnp.sqrt(jnp.clip(inside / jnp.maximum(sine * jnp.sin(theta), 1e-30), 0, 1)))
    phi, phi_weight = _clustered(first, np.pi + 0 * first, width, 24)
    return theta[:, None], phi, 2 * (theta_weight * jnp.sin(theta))[:, None] * phi_weight


@jax.custom_jvp
def _outside_cone(out: Array, weight: Array, travel: Array, min_angle: Array) -> tuple[Array, Array]:
    """The directions and weights unchanged, but with derivatives that follow the rim of the excluded cone."""
    return out, weight


@_outside_cone.defjvp
def _outside_cone_jvp(primals: tuple, tangents: tuple) -> tuple:
    """The nodes turn with the ray, and their angles from the backward direction shrink as the cone opens.

    Unlike the limits in colatitude and azimuth, this map is smooth when the rim meets a pole or a peak.
    """
    (x, y, z), weight, (sine, _, cosine), rim = jax.lax.stop_gradient(primals)
    ahead, aside = sine * x + cosine * z, cosine * x - sine * z
    radius = jnp.maximum(jnp.hypot(aside, y), 1e-12)  # a node of no weight can lie on the ray
    from_behind = jnp.arctan2(radius, -ahead)

    def carried(travel: Array, min_angle: Array) -> tuple[Array, Array]:
        opening = (min_angle - rim) / (np.pi - rim)
        cos, sin = jnp.cos(opening * from_behind), jnp.sin(opening * from_behind)
        along, widening = ahead * cos - radius * sin, cos + ahead * sin / radius
        across = widening * aside
        out = jnp.stack([along * travel[0] + across * travel[2], widening * y, along * travel[2] - across * travel[0]])
        return out, weight * widening * (1 - opening)

    return jax.jvp(carried, primals[2:], tangents[2:])


def _scattered(wave: Incident, branch: Any, out: Array) -> tuple[Array, Array]:
    """A branch's wavenumber over the wave's own in each direction, and how strongly each pair of fields feeds it."""
    traction = jnp.einsum("akl,lq->akq", wave.stresses, out, precision=HIGHEST)
    if wave.reference is None:
        along = jnp.sum(traction * out[None], axis=1)
        pattern = along[FIRST] * along[SECOND]
        if branch:
            pattern = sum(traction[FIRST, i] * traction[SECOND, i] for i in range(3)) - pattern
        return wave.wavenumbers[branch], pattern
    sine = jnp.sqrt(out[0] ** 2 + out[1] ** 2 + 1e-24)  # a node of no weight can lie on the axis
    north, east = out[0] / sine, out[1] / sine
    moduli, (level, upright) = hexagonal_waves(wave.reference, sine, out[2])
    motions = [
        [level * north, level * east, upright],
        [-east, north, 0 * sine],
        [upright * north, upright * east, -level],
    ]
    along = jnp.sum(traction * jnp.array(motions)[branch][None], axis=1)
    return jax.lax.rsqrt(moduli[branch]), along[FIRST] * along[SECOND]


def _branch_table(
    wave: Incident, eta: Array, branch: Any, min_angle: Array | None, transport: bool
) -> Float[Array, "sizes 22"]:
    # Where the nodes lie does not change the integral, so only its limits need a derivative.
    theta, phi, weight = _directions(*jax.lax.stop_gradient((wave, branch, eta, min_angle)))
    x, y, z = jnp.sin(theta) * jnp.cos(phi), jnp.sin(theta) * jnp.sin(phi), jnp.cos(theta) + 0 * phi
    out, weight = jnp.stack([x.ravel(), y.ravel(), z.ravel()]), weight.ravel()
    if min_angle is not None:
        out, weight = _outside_cone(out, weight, wave.travel, min_angle)
    wavenumber, pattern = _scattered(wave, branch, out)
    if transport:
        weight *= sum((out[i] - wave.travel[i]) ** 2 for i in range(3)) / 2  # 1 − cos, without cancellation
    change = wave.travel[:, None] - jnp.reshape(wavenumber, (1, -1)) * out
    squared = change[0] ** 2 + change[1] ** 2 + (change[2] / eta) ** 2
    spectrum = jnp.exp(-np.exp(LOG_SIZES)[:, None] * squared[None])
    return product(spectrum, (pattern * (weight * wavenumber**5)[None]).T) / (2 * np.sqrt(np.pi) * eta)


def loss_tables(
    wave: Incident, eta: Array, min_angle: Array | None = None, transport: bool = False
) -> tuple[Float[Array, "sizes 22"], Float[Array, "sizes 22"]]:
    """1/Q over T^(3/2) for each pair of fields, from scattering into P and into both S waves."""
    if wave.reference is None:  # the two shear waves are then one branch
        return _branch_table(wave, eta, 0, min_angle, transport), _branch_table(wave, eta, 1, min_angle, transport)
    p, sh, sv = jax.lax.map(lambda branch: _branch_table(wave, eta, branch, min_angle, transport), jnp.arange(3))
    return p, sh + sv
