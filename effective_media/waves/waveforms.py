"""A split shear pulse, and its delay read from the spectrum (Engelhard 1988, appendix C)."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from randfield.internal import as_real, check_range, is_traced


def ricker(time: ArrayLike, frequency: ArrayLike) -> Array:
    """Ricker's wavelet, centred on zero, with this peak frequency in Hz.

    Args:
        time: in s.
        frequency: in Hz.
    """
    squared = (np.pi * as_real(frequency) * as_real(time)) ** 2
    return (1 - 2 * squared) * jnp.exp(-squared)


def split_waveform(
    source: Float[ArrayLike, " samples"], interval: float, delay: ArrayLike, fast: ArrayLike, polarization: ArrayLike
) -> Float[Array, "samples 2"]:
    """The x and y motion of a vertical shear wave whose slow part lags by `delay` s. Plot y against x for a hodogram.

    `fast` and `polarization` are the azimuths of the fast direction and of the source's motion. What the delay moves
    past the last sample is lost.

    Args:
        source: the source's pulse, (samples,).
        interval: between samples, in s.
        delay: in s.
        fast: in degrees from x toward y.
        polarization: in degrees, likewise.

    Returns:
        The motion, (samples, 2).
    """
    source = as_real(source)
    check_range("interval", interval, 0)
    check_range("delay", delay, 0, np.inf if is_traced(interval) else interval * source.size, include_low=True)
    omega = 2 * np.pi * np.fft.rfftfreq(2 * source.size) / interval
    late = jnp.fft.irfft(jnp.fft.rfft(source, 2 * source.size) * jnp.exp(-1j * omega * as_real(delay)))[: source.size]
    axis, angle = jnp.deg2rad(fast), jnp.deg2rad(as_real(polarization) - as_real(fast))
    motion = (source * jnp.cos(angle) + 1j * late * jnp.sin(angle)) * jnp.exp(1j * axis)
    return jnp.stack([motion.real, motion.imag], axis=-1)


def interference_delay(
    trace: Float[ArrayLike, " samples"], source: Float[ArrayLike, " samples"], interval: float
) -> Array:
    """The delay in s, from one component's power spectrum: the source's times a + b cos(ω delay) (eq. C-6).

    The component must hold both waves. A delay well below the pulse's period is poorly resolved.

    Args:
        trace: one component of the split wave, (samples,).
        source: the source's pulse, (samples,).
        interval: between samples, in s.
    """
    trace, source = as_real(trace), as_real(source)
    if trace.shape != source.shape or trace.ndim != 1:
        raise ValueError(f"trace and source must be equally long series, not {trace.shape} and {source.shape}")
    check_range("interval", interval, 0)
    return _delay_in_samples(trace, source) * interval


@jax.jit
def _delay_in_samples(trace: Array, source: Array) -> Array:
    spectra = (jnp.fft.rfft(series, 2 * source.size) for series in (trace, source))
    # Through `abs`, the power would lose its second derivative wherever a spectrum is zero.
    power, base = (spectrum.real**2 + spectrum.imag**2 for spectrum in spectra)
    power, base = power / jnp.linalg.norm(power), base / jnp.linalg.norm(base)
    omega = 2 * np.pi * np.fft.rfftfreq(2 * source.size)

    def explained(lag: Array) -> Array:
        """The part of the power that the ripple accounts for, beyond the source's own shape."""
        ripple = base * jnp.cos(omega * lag)
        ripple -= base * jnp.sum(ripple * base)
        return jnp.sum(ripple * power) ** 2 / jnp.sum(ripple**2)

    def newton(_: int, lag: Array) -> Array:
        return lag - jnp.clip(jax.grad(explained)(lag) / jax.hessian(explained)(lag), -0.5, 0.5)

    lags = jnp.arange(2, 2 * source.size) / 2
    return jax.lax.fori_loop(0, 6, newton, lags[jnp.argmax(jax.lax.map(explained, lags, batch_size=256))])
