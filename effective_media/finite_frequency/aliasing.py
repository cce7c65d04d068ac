"""The loss that a grid adds: its points fold the structures finer than a cell into white noise, which scatters."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from effective_media.averages.medium import RandomMedium, weighted_sum
from effective_media.finite_frequency.covariance import pair_gaussians
from effective_media.finite_frequency.loss import loss_tables
from effective_media.finite_frequency.plane_waves import Theory, waves_in
from effective_media.finite_frequency.powers import LOG_WIDTHS
from randfield.internal import fresh


@jax.jit(static_argnums=5)
def grid_loss(
    medium: RandomMedium, spacing: Array, frequency: Array, direction: Array, index: Array, method: Theory
) -> Array:
    """An estimate of how far the 1/Q of a field of points exceeds that of the continuous medium."""
    wave, model = waves_in(medium, method)[1](direction, index), medium.model
    wavenumber = 2 * np.pi * frequency / wave.speed
    # The folded spectrum is nearly flat, so it is taken at the mean square change of wavevector along each axis.
    change = wavenumber * jnp.sqrt(wave.travel**2 + wave.wavenumbers[1] ** 2 / 3) * spacing
    width = jnp.exp(fresh(LOG_WIDTHS))[:, None] / (model.k * jnp.array([1, 1, model.eta]) * spacing)[None] ** 2
    images = 2 * np.pi * np.arange(-6, 7)[:, None, None]
    terms = jnp.sqrt(4 * np.pi * width)[None] * jnp.exp(-width[None] * (change[None, None] + images) ** 2)
    whole = jnp.where(width < 0.02, 1, terms.sum(axis=0))  # a narrower Gaussian is white already
    folded = spacing.prod() * (whole.prod(axis=1) - terms[6].prod(axis=1))
    # The first size of the table is far below the wavelength, and so white too.
    white = jnp.add(*loss_tables(wave, model.eta))[0] * model.eta * (wavenumber / np.sqrt(4 * np.pi)) ** 3
    return jnp.sum(weighted_sum(folded, pair_gaussians(medium)) * white)
