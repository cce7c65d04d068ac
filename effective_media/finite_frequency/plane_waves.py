"""Attenuation and dispersion of the mean plane wave, by single scattering."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.medium import RandomMedium, require_medium
from effective_media.averages.self_consistent import self_consistent
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.notation import product, unit_vectors
from effective_media.elasticity.tensors import Hexagonal
from effective_media.finite_frequency.accuracy import scattering_strength, theory_error
from effective_media.finite_frequency.covariance import pair_gaussians
from effective_media.finite_frequency.dispersion import second_order_table
from effective_media.finite_frequency.incidence import (
    Incident,
    Wave,
    anisotropic_incident,
    incident,
    modulus,
    wave_index,
)
from effective_media.finite_frequency.loss import LOG_SIZES, loss_tables
from effective_media.finite_frequency.powers import LOG_WIDTHS, STENCIL, grid_stencil
from effective_media.finite_frequency.results import Scattering
from effective_media.finite_frequency.t_matrix import static_shift, t_matrix_tensors
from randfield.internal import FINE_STEP, as_real, check_range, fresh, is_traced, positive, program

Theory = Literal["born", "self_consistent"]
THEORIES: tuple[Theory, ...] = ("born", "self_consistent")
_BLOCK = 64


def check_theory(method: str, n: float) -> None:
    """Raise ValueError unless this theory of scattering exists for the strength exponent."""
    if method not in THEORIES:
        raise ValueError(f"method = {method!r} must be one of {', '.join(THEORIES)}")
    if n and method == "self_consistent":
        raise ValueError(f"self_consistent scattering is undefined for n = {n}: its T-matrix is known only for n = 0")


def theories_for(n: float) -> tuple[Theory, ...]:
    """Those that exist for a strength exponent, with the best last."""
    return THEORIES[:1] if n else THEORIES


def waves_in(medium: RandomMedium, method: Theory) -> tuple[Hexagonal, Callable[[Array, Array], Incident]]:
    """A theory's mean tensor, and its incident wave as a function of a unit direction and a wave's index."""
    if method == "born":
        return voigt(medium), partial(incident, medium)
    mean = self_consistent(medium, throw=False)
    return mean, partial(anisotropic_incident, mean, t_matrix_tensors(medium, mean))


def scattering(
    medium: RandomMedium,
    frequency: ArrayLike,
    direction: Float[ArrayLike, "*batch 3"],
    wave: Wave = "SH",
    *,
    min_angle: ArrayLike | None = None,
    transport: bool = False,
    method: Theory = "born",
) -> Scattering:
    """Single scattering of a P, SH or SV wave, at frequencies in Hz.

    Born's theory scatters from the stiffness, about the isotropic part of the Voigt tensor, and is exact at weak
    contrast. The self-consistent one scatters from the single-site T-matrix, about the tensor of `self_consistent`,
    whose speed it has at low frequency. It is much closer for real rocks, and needs n = 0.

    The loss is the total, unless `min_angle` leaves out what is turned by fewer degrees, or `transport` weights it
    by 1 − cos(angle). The total includes near-forward scattering, which delays a pulse more than it weakens it.
    Frequencies and directions broadcast; all the frequencies of one direction cost about as much as one.
    The result's `error` and `valid` say how far to trust it.

    Args:
        medium: the rock and the statistics of its axes.
        frequency: in Hz.
        direction: of travel, (..., 3), of any length.
        wave: "P", "SH" or "SV".
        min_angle: in degrees.
        transport: whether to weight the loss by 1 − cos(angle).
        method: "born" or "self_consistent".
    """
    require_medium(medium, single=True, upright="scattering")
    check_theory(method, medium.n)
    if min_angle is not None:
        check_range("min_angle", min_angle, 0, 180, include_low=True)
        min_angle = jnp.deg2rad(as_real(min_angle))
    medium.rock.known_density()
    frequency, direction = positive("frequency", frequency), unit_vectors("direction", direction)
    if is_traced(medium, frequency, direction, min_angle) or direction.ndim > 1:
        return _scattering(medium, frequency, direction, wave_index(wave), min_angle, transport, method)
    # Frequencies cost little beside compiling, so any number up to the next block shares one program.
    padded = np.resize(frequency, -(-frequency.size // _BLOCK) * _BLOCK)
    result = _scattering(medium, padded, direction, wave_index(wave), min_angle, transport, method)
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


def modulus_shift(medium: RandomMedium, gaussians: Array, frequency: Array, wave: Incident) -> Array:
    """The relative fall of the wave's modulus below that in its theory's mean tensor, given `pair_gaussians`."""
    table = product(gaussians, second_order_table(wave, medium.model.eta).real.T)
    if wave.reference is not None:  # the self-consistent tensor holds the static term already
        table -= table[:, STENCIL // 2, None]
    return at_frequency(medium.model.k, wave.speed, frequency, table, 0, 0)


def losses(
    medium: RandomMedium,
    gaussians: Array,
    frequency: Array,
    wave: Incident,
    min_angle: Array | None = None,
    transport: bool = False,
    shift: Array | float = 0.0,
) -> list[Array]:
    """1/Q into P and into S at one frequency. The self-consistent theory needs the `modulus_shift` as well."""

    def scattered(stresses: Array) -> list[Array]:
        tables = loss_tables(wave._replace(stresses=stresses), medium.model.eta, min_angle, transport)
        return [
            at_frequency(medium.model.k, wave.speed, frequency, product(gaussians, one.T), 1.5, 1) for one in tables
        ]

    if wave.drift is None:
        return scattered(wave.stresses)
    # A structure responds more, or less, than it does statically, and the dispersion shows by how much. Hill's tensor
    # is changed to match, by at most its own size: a larger shift comes from rays that bend, and is no local response.
    growth = jnp.tanh(shift / _at_least_tiny(static_shift(wave, gaussians)))
    values, slopes = jax.jvp(scattered, (wave.stresses,), (wave.drift,))
    return [
        value * jnp.exp(growth * slope / _at_least_tiny(value)) for value, slope in zip(values, slopes, strict=True)
    ]


def _at_least_tiny(divisor: Array) -> Array:
    """An isotropic rock scatters nothing. The floor is high enough for second derivatives not to overflow."""
    return jnp.maximum(divisor, jnp.finfo(divisor.dtype).tiny ** 0.25)


@jax.jit
def contour_loss(medium: RandomMedium, frequencies: Array, direction: Array, index: Array) -> Array:
    """The total 1/Q by a second method, as a check: the imaginary part of the dispersion integral."""
    wave = incident(medium, direction, index)
    table = product(pair_gaussians(medium), second_order_table(wave, medium.model.eta).imag.T)
    table /= np.exp(1.5 * LOG_SIZES)[None]
    return jax.vmap(lambda frequency: at_frequency(medium.model.k, wave.speed, frequency, table, 1.5, 1))(frequencies)


@program(5, 6, effort=1)
def _scattering(
    medium: RandomMedium,
    frequency: Array,
    direction: Array,
    index: Array,
    min_angle: Array | None,
    transport: bool,
    method: Theory,
) -> Scattering:
    gaussians, (mean, incident_wave) = pair_gaussians(medium), waves_in(medium, method)

    @partial(jnp.vectorize, signature="(),(3)->(),(),(),(),(),()")
    def one(frequency: Array, direction: Array) -> tuple[Array, ...]:
        wave = incident_wave(direction, index)
        shift = modulus_shift(medium, gaussians, frequency, wave)
        lost = partial(losses, medium, gaussians, frequency, wave, shift=shift)
        to_p, to_s = lost(min_angle, transport)
        first_order = modulus(mean.matrix, wave.motion, wave.motion, wave.travel) / mean.known_density()
        velocity = jnp.sqrt(first_order - wave.speed**2 * shift)
        loss, wavenumber = to_p + to_s, 2 * np.pi * frequency / wave.speed
        total = loss if min_angle is None and not transport else sum(lost())
        strength = scattering_strength(medium.model, total, wavenumber, wave.travel)
        return loss, to_p, to_s, 1 / (wavenumber * loss), velocity, strength

    with jax.numpy_rank_promotion("allow"):
        *parts, strength = one(frequency, direction)
    angle = jnp.rad2deg(jnp.arccos(jnp.clip(jax.lax.stop_gradient(direction[..., 2]), -1, 1)))  # a label for plots
    frequency, angle = (jnp.broadcast_to(label, strength.shape) for label in (frequency, angle))
    return Scattering(
        *parts, strength=strength, error=theory_error(medium, method, strength), frequency=frequency, incidence=angle
    )
