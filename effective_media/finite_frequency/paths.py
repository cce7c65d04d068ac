"""Travel time and shear-wave splitting along a straight ray, to first order in the contrast."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.medium import RandomMedium, require_medium, weighted_sum
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import unit_vectors
from effective_media.finite_frequency.covariance import FIRST, SECOND, harmonic_tensors, pair_gaussians
from effective_media.finite_frequency.incidence import Wave, modulus, polarizations, reference_speeds, wave_index
from effective_media.finite_frequency.powers import LOG_WIDTHS
from randfield.internal import as_real, check_range, describe, positive, program


class PathStatistics(NamedTuple):
    """The result of `path_statistics`, in seconds. The last two are the shear waves', whichever wave was asked for.

    Attributes:
        time: the wave's mean travel time.
        time_std: its standard deviation between rays.
        radial_delay: the mean lag of SV behind SH, which grows as the length.
        splitting_std: that of the splitting intensity, which on long paths grows as its square root.
    """

    time: Array
    time_std: Array
    radial_delay: Array
    splitting_std: Array

    def __repr__(self) -> str:
        return describe(self, dict.fromkeys(self._fields, "s"))


def path_statistics(
    medium: RandomMedium,
    length: ArrayLike,
    direction: Float[ArrayLike, "*batch 3"],
    wave: Wave = "SH",
    *,
    polarization: ArrayLike = 0.0,
) -> PathStatistics:
    """How travel time and splitting vary between parallel rays of a given length in km.

    The splitting intensity is δt sin 2β, summed along the ray, for a shear wave polarised `polarization` degrees
    from SV; β is the angle to the local fast direction. This is ray theory: it holds for wavelengths much shorter
    than the structures, and is an upper limit otherwise.

    Args:
        medium: the rock and the statistics of its axes.
        length: of the path, in km.
        direction: of travel, (..., 3), of any length.
        wave: "P", "SH" or "SV".
        polarization: in degrees from SV toward SH.
    """
    require_medium(medium, single=True, upright="path_statistics")
    check_range("polarization", polarization)
    medium.rock.known_density()
    return _statistics(
        medium,
        positive("length", length),
        unit_vectors("direction", direction),
        wave_index(wave),
        as_real(polarization),
    )


def ray_overlap(wavenumber: Array, length: Array) -> Float[Array, " widths"]:
    """∫∫ exp(−r²/4t) over all pairs of points on a ray, for each Gaussian. `wavenumber` is r per km along the ray."""
    reach = wavenumber * length / (2 * np.exp(LOG_WIDTHS / 2))
    return length**2 * (np.sqrt(np.pi) * erf(reach) + jnp.expm1(-(reach**2)) / reach) / reach


@program()
def _statistics(
    medium: RandomMedium, length: Array, direction: Array, index: Array, polarization: Array
) -> PathStatistics:
    gaussians, tensors, mean = pair_gaussians(medium), harmonic_tensors(medium.rock), voigt(medium)
    speeds, density = reference_speeds(medium), mean.known_density()
    speed = speeds[jnp.minimum(index, 1)]

    @partial(jnp.vectorize, signature="(),(3),()->(),(),(),()")
    def one(length: Array, direction: Array, angle: Array) -> tuple[Array, ...]:
        travel, sh, sv = motions = polarizations(direction)
        overlap = weighted_sum(
            ray_overlap(medium.model.k * jnp.hypot(travel[0], medium.model.eta * travel[2]), length), gaussians
        )

        def spread(motion: Array, other: Array) -> Array:
            moduli = modulus(tensors, motion, other, travel)
            return jnp.sqrt(jnp.maximum(jnp.sum(overlap * moduli[FIRST] * moduli[SECOND]), 1e-30))

        def mean_time(motion: Array) -> Array:
            return length * jnp.sqrt(density / modulus(mean.matrix, motion, motion, travel))

        radial, transverse = jnp.cos(angle) * sv + jnp.sin(angle) * sh, jnp.cos(angle) * sh - jnp.sin(angle) * sv
        time_std = spread(motions[index], motions[index]) / (2 * density * speed**3)
        splitting_std = spread(radial, transverse) / (density * speeds[1] ** 3)
        return mean_time(motions[index]), time_std, mean_time(sv) - mean_time(sh), splitting_std

    with jax.numpy_rank_promotion("allow"):
        return PathStatistics(*one(length, direction, jnp.deg2rad(polarization)))
