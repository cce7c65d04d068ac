"""A plane wave in a theory's reference medium. By symmetry it travels in the x-z plane, downward."""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.medium import RandomMedium
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import to_rank4
from effective_media.elasticity.tensors import Hexagonal, p_modulus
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
    return isotropic_speeds(voigt(medium))


def isotropic_speeds(mean: Hexagonal) -> Float[Array, "2"]:
    """P and S speeds of a tensor's isotropic part."""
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


def hexagonal_waves(constants: Float[Array, "5"], sine: Array, cosine: Array) -> tuple[Array, tuple[Array, Array]]:
    """The moduli of P, SH and SV (3, ...) at a colatitude, and the horizontal and vertical parts of P's motion."""
    A, C, F, L, N = constants
    level, upright, mixed = A * sine**2 + L * cosine**2, L * sine**2 + C * cosine**2, (F + L) * sine * cosine
    # Christoffel's matrix along and across the ray, where P and SV are nearly pure and so never swap.
    half = (level - upright) / 2 * (sine**2 - cosine**2) + 2 * mixed * sine * cosine
    coupling = (level - upright) * sine * cosine + mixed * (cosine**2 - sine**2)
    mean, gap, turn = (level + upright) / 2, jnp.sqrt(half**2 + coupling**2), jnp.arctan2(coupling, half) / 2
    motion = sine * jnp.cos(turn) + cosine * jnp.sin(turn), cosine * jnp.cos(turn) - sine * jnp.sin(turn)
    return jnp.stack([mean + gap, N * sine**2 + L * cosine**2, mean - gap]), motion


class Incident(NamedTuple):
    """What the scattering integrals need of a wave."""

    travel: Float[Array, "3"]
    motion: Float[Array, "3"]
    speed: Array
    wavenumbers: Float[Array, "2"]  # of scattered P and S, over the wave's own
    stresses: Float[Array, "15 3 3"]  # that it causes in each harmonic tensor, over its reference modulus
    # In the self-consistent theory alone:
    branch: Array | None = None  # its place in `WAVES`
    reference: Float[Array, "5"] | None = None  # the constants over the wave's modulus
    drift: Float[Array, "15 3 3"] | None = None  # of the stresses, as Hill's tensor grows


def incident(medium: RandomMedium, direction: Array, wave: Array) -> Incident:
    """The wave of index `wave` along a unit direction, in the isotropic part of the Voigt tensor."""
    motions, speeds = polarizations(direction), reference_speeds(medium)
    kind = jnp.minimum(wave, 1)
    speed = speeds[kind]
    stresses = stress_of(harmonic_tensors(medium.rock), motions[wave], motions[0])
    stresses /= medium.rock.known_density() * speed**2
    return Incident(motions[0], motions[wave], speed, jnp.where(kind == np.arange(2), 1, speed / speeds), stresses)


def anisotropic_incident(reference: Hexagonal, tensors: Array, direction: Array, wave: Array) -> Incident:
    """The wave in a hexagonal reference medium, scattered by the two sets of `t_matrix_tensors`."""
    travel = polarizations(direction)[0]
    moduli, (level, upright) = hexagonal_waves(reference.constants, travel[0], travel[2])
    motion = jnp.array([[level, 0, upright], [0, 1, 0], [upright, 0, -level]])[wave]
    speed = jnp.sqrt(moduli[wave] / reference.known_density())
    wavenumbers = jnp.where(jnp.minimum(wave, 1) == np.arange(2), 1, speed / isotropic_speeds(reference))
    stresses, drift = stress_of(tensors, motion, travel) / moduli[wave]
    return Incident(travel, motion, speed, wavenumbers, stresses, wave, reference.constants / moduli[wave], drift)
