"""A plane wave in the isotropic reference medium. By symmetry it travels in the x-z plane, downward."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.medium import RandomMedium
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import to_rank4
from effective_media.elasticity.tensors import p_modulus
from effective_media.finite_frequency.covariance import harmonic_tensors
from randfield.internal import HIGHEST, no_second_derivative

Wave = Literal["P", "SH", "SV"]
WAVES: tuple[Wave, ...] = ("P", "SH", "SV")


def wave_index(wave: str) -> int:
    """The place of a wave in `WAVES`."""
    if str(wave).upper() not in WAVES:
        raise ValueError(f"wave = {wave!r} must be one of {', '.join(WAVES)}")
    return WAVES.index(wave.upper())


def reference_speeds(medium: RandomMedium) -> Float[Array, "2"]:
    """P and S speeds of the isotropic part of the Voigt tensor."""
    mean = voigt(medium)
    moduli = jnp.stack([p_modulus(mean.bulk_modulus, mean.shear_modulus), mean.shear_modulus])
    return jnp.sqrt(moduli / mean.known_density())


def polarizations(direction: Float[Array, "3"]) -> Float[Array, "3 3"]:
    """The motion of P, SH and SV, as rows, for a unit direction turned into the x-z plane."""
    across = direction[0] ** 2 + direction[1] ** 2
    sine, cosine = jnp.where(across > 0, jnp.sqrt(jnp.where(across > 0, across, 1)), 0), jnp.abs(direction[2])
    # Results go as sine², which is smooth at the vertical, but they are reached through the sine, which is not.
    message = "a second derivative in the direction is not available at exactly vertical incidence: tilt it a little"
    sine += no_second_derivative(direction[0] + direction[1], across == 0, message)
    return jnp.array([[sine, 0, cosine], [0, 1, 0], [cosine, 0, -sine]])


def stress_of(matrix: Array, motion: Array, travel: Array) -> Array:
    """C_ijkl a_i p_j for Voigt matrices C."""
    return jnp.einsum("...ijkl,i,j->...kl", to_rank4(matrix), motion, travel, precision=HIGHEST)


def modulus(matrix: Array, motion: Array, other: Array, travel: Array) -> Array:
    """The entry of the Christoffel matrix between two motions."""
    return jnp.einsum("...kl,k,l->...", stress_of(matrix, motion, travel), other, travel, precision=HIGHEST)


class Incident(NamedTuple):
    """What the scattering integrals need of a wave."""

    travel: Float[Array, "3"]
    motion: Float[Array, "3"]
    speed: Array
    wavenumbers: Float[Array, "2"]  # of scattered P and S, over the wave's own
    stresses: Float[Array, "15 3 3"]  # that it causes in each harmonic tensor, over its reference modulus


def incident(medium: RandomMedium, direction: Array, wave: Array) -> Incident:
    """The wave of index `wave` along a unit direction."""
    motions, speeds = polarizations(direction), reference_speeds(medium)
    kind = jnp.minimum(wave, 1)
    speed = speeds[kind]
    stresses = stress_of(harmonic_tensors(medium.rock), motions[wave], motions[0])
    stresses /= medium.rock.known_density() * speed**2
    return Incident(motions[0], motions[wave], speed, jnp.where(kind == np.arange(2), 1, speed / speeds), stresses)
