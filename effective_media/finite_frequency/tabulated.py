"""The total loss of fixed waves and directions, in the forms that an inversion can evaluate most quickly."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from effective_media.averages.medium import RandomMedium, weighted_sum
from effective_media.elasticity.notation import product
from effective_media.finite_frequency.covariance import pair_gaussians
from effective_media.finite_frequency.incidence import Incident, incident, reference_speeds
from effective_media.finite_frequency.loss import loss_tables
from effective_media.finite_frequency.plane_waves import at_frequency, losses, modulus_shift, waves_in
from effective_media.finite_frequency.powers import STENCIL, grid_stencil
from randfield.internal import program

_STEP = 0.2
_LOG_ETA = _STEP * np.arange(-35 - STENCIL // 2, 48 + STENCIL // 2)  # for η from 1e-3 to 1e4


class LossTables(eqx.Module):
    """The angular integrals of Born's `scattering`, which depend on η but not on ξ, k, D or frequency."""

    tables: Float[Array, "rays eta sizes 22"]
    waves: Int[Array, " rays"]

    def __init__(self, medium: RandomMedium, waves: Int[Array, " rays"], directions: Float[Array, "rays 3"]) -> None:
        self.waves = waves
        self.tables = _tabulate(medium, waves, directions)

    def inverse_q(self, medium: RandomMedium, ray: Int[Array, " count"], frequency: Float[Array, " count"]) -> Array:
        """1/Q of each frequency on its ray, in a medium with the same rock and n."""
        places, weights = grid_stencil((jnp.log(medium.model.eta) - _LOG_ETA[0]) / _STEP)
        tables = jax.vmap(lambda table: weighted_sum(weights, table[places]))(self.tables)
        by_size = product(pair_gaussians(medium), tables.mT)
        speeds = reference_speeds(medium)[jnp.minimum(self.waves, 1)]

        def one(ray: Array, frequency: Array) -> Array:
            return at_frequency(medium.model.k, speeds[ray], frequency, by_size[ray], 1.5, 1) / speeds[ray] ** 4

        return jax.vmap(one)(ray, frequency)


class SelfConsistentLosses(eqx.Module):
    """The same for the self-consistent theory. Its reference medium moves with ξ and η, so nothing can be kept."""

    waves: Int[Array, " rays"]
    directions: Float[Array, "rays 3"]

    def inverse_q(self, medium: RandomMedium, ray: Int[Array, " count"], frequency: Float[Array, " count"]) -> Array:
        """1/Q of each frequency on its ray."""
        gaussians, (_, incident_wave) = pair_gaussians(medium), waves_in(medium, "self_consistent")

        def one(wave: Incident, frequency: Array) -> Array:
            shift = modulus_shift(medium, gaussians, frequency, wave)
            return jnp.add(*losses(medium, gaussians, frequency, wave, shift=shift))

        # A ray's integrals serve all frequencies, so every pair costs little more than the ones that are wanted.
        rays = self.directions, self.waves
        every = jax.lax.map(lambda ray: jax.vmap(one, (None, 0))(incident_wave(*ray), frequency), rays)
        return every[ray, jnp.arange(ray.size)]


@program(effort=3)
def _tabulate(medium: RandomMedium, waves: Array, directions: Array) -> Array:
    def for_ray(ray: tuple[Array, Array]) -> Array:
        wave = incident(medium, *ray)

        def at_eta(eta: Array) -> Array:
            # For n > 0 the reference speed depends on ξ, so its power is taken out.
            return wave.speed**4 * jnp.add(*loss_tables(wave, eta))

        return jax.lax.map(at_eta, np.exp(_LOG_ETA))

    return jax.lax.map(for_ray, (directions, waves))
