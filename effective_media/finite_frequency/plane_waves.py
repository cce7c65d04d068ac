"""Attenuation and dispersion of the mean plane wave, to second order in the contrast."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.medium import RandomMedium, require_medium
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import product, unit_vectors
from effective_media.finite_frequency.covariance import pair_gaussians
from effective_media.finite_frequency.dispersion import second_order_table
from effective_media.finite_frequency.incidence import Incident, Wave, incident, modulus, wave_index
from effective_media.finite_frequency.loss import LOG_SIZES, loss_table
from effective_media.finite_frequency.powers import LOG_WIDTHS, STENCIL, grid_stencil
from effective_media.finite_frequency.results import Scattering, scattering_strength
from randfield.internal import FINE_STEP, as_real, check_range, fresh, is_traced, positive, program

_BLOCK = 64


def scattering(
    medium: RandomMedium,
    frequency: ArrayLike,
    direction: Float[ArrayLike, "*batch 3"],
    wave: Wave = "SH",
    *,
    min_angle: ArrayLike | None = None,
    transport: bool = False,
) -> Scattering:
    """Single scattering of a P, SH or SV wave, at frequencies in Hz, about the isotropic part of the Voigt tensor.

    The loss is the total, unless `min_angle` leaves out what is turned by fewer degrees, or `transport` weights it
    by 1 − cos(angle). The total includes near-forward scattering, which delays a pulse more than it weakens it.
    Frequencies and directions broadcast; all the frequencies of one direction cost about as much as one.
    The theory needs 1/Q, and the loss across one correlation length, to be well below one: see the result's `valid`.

    Args:
        medium: the rock and the statistics of its axes.
        frequency: in Hz.
        direction: of travel, (..., 3), of any length.
        wave: "P", "SH" or "SV".
        min_angle: in degrees.
        transport: whether to weight the loss by 1 − cos(angle).
    """
    require_medium(medium, single=True)
    if min_angle is not None:
        check_range("min_angle", min_angle, 0, 180, include_low=True)
        min_angle = jnp.deg2rad(as_real(min_angle))
    medium.rock.known_density()
    frequency, direction = positive("frequency", frequency), unit_vectors("direction", direction)
    if is_traced(medium, frequency, direction, min_angle) or direction.ndim > 1:
        return _scattering(medium, frequency, direction, wave_index(wave), min_angle, transport)
    # Frequencies cost little beside compiling, so any number up to the next block shares one program.
    padded = np.resize(frequency, -(-frequency.size // _BLOCK) * _BLOCK)
    result = _scattering(medium, padded, direction, wave_index(wave), min_angle, transport)
    return jax.device_put(
        jax.tree.map(lambda part: np.asarray(part)[: frequency.size].reshape(frequency.shape), result)
    )


def at_frequency(k: Array, speed: Array, frequency: Array, table: Array, power: float, decay: float) -> Array:
    """Σ T^power × table over the Gaussians, for a table (widths, sizes) that goes as T^(−decay) past its last size."""
    log_size = fresh(LOG_WIDTHS) + 2 * jnp.log(2 * np.pi * frequency / (speed * k))
    inside = jnp.clip(log_size, LOG_SIZES[STENCIL // 2], LOG_SIZES[-STENCIL // 2 - 1])
    places, weights = grid_stencil((inside - LOG_SIZES[0]) / FINE_STEP)
    values = jnp.sum(jnp.take_along_axis(table, places, axis=1, mode="clip") * weights, axis=1)
    return jnp.sum(values * jnp.exp(power * log_size - decay * jnp.maximum(log_size - inside, 0)))


def losses(
    medium: RandomMedium,
    gaussians: Array,
    frequency: Array,
    wave: Incident,
    min_angle: Array | None = None,
    transport: bool = False,
) -> list[Array]:
    """1/Q into P and into S at one frequency, given `pair_gaussians`."""
    tables = (loss_table(wave, medium.model.eta, to_s, min_angle, transport) for to_s in (False, True))
    return [
        at_frequency(medium.model.k, wave.speed, frequency, product(gaussians, table.T), 1.5, 1) for table in tables
    ]


@jax.jit
def contour_loss(medium: RandomMedium, frequencies: Array, direction: Array, index: Array) -> Array:
    """The total 1/Q by a second method, as a check: the imaginary part of the dispersion integral."""
    wave = incident(medium, direction, index)
    table = product(pair_gaussians(medium), second_order_table(wave, medium.model.eta).imag.T)
    table /= np.exp(1.5 * LOG_SIZES)[None]
    return jax.vmap(lambda frequency: at_frequency(medium.model.k, wave.speed, frequency, table, 1.5, 1))(frequencies)


@program(5, effort=1)
def _scattering(
    medium: RandomMedium, frequency: Array, direction: Array, index: Array, min_angle: Array | None, transport: bool
) -> Scattering:
    gaussians, mean = pair_gaussians(medium), voigt(medium)

    @partial(jnp.vectorize, signature="(),(3)->(),(),(),(),(),()")
    def one(frequency: Array, direction: Array) -> tuple[Array, ...]:
        wave = incident(medium, direction, index)
        to_p, to_s = losses(medium, gaussians, frequency, wave, min_angle, transport)
        table = product(gaussians, second_order_table(wave, medium.model.eta).real.T)
        first_order = modulus(mean.matrix, wave.motion, wave.motion, wave.travel) / mean.known_density()
        velocity = jnp.sqrt(
            first_order - wave.speed**2 * at_frequency(medium.model.k, wave.speed, frequency, table, 0, 0)
        )
        loss, wavenumber = to_p + to_s, 2 * np.pi * frequency / wave.speed
        total = loss if min_angle is None and not transport else sum(losses(medium, gaussians, frequency, wave))
        strength = scattering_strength(medium.model, total, wavenumber, wave.travel)
        return loss, to_p, to_s, 1 / (wavenumber * loss), velocity, strength

    with jax.numpy_rank_promotion("allow"):
        *parts, strength = one(frequency, direction)
    angle = jnp.rad2deg(jnp.arccos(jnp.clip(jax.lax.stop_gradient(direction[..., 2]), -1, 1)))  # a label for plots
    frequency, angle = (jnp.broadcast_to(label, strength.shape) for label in (frequency, angle))
    return Scattering(*parts, strength=strength, frequency=frequency, incidence=angle)
