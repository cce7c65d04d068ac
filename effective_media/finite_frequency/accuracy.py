"""Where the theories of scattering hold, and how well. The constants bound the errors against exact mean waves."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from effective_media.averages.medium import RandomMedium
from effective_media.elasticity.decomposition import isotropic_part
from randfield import VonKarman

# The theory is an expansion in the loss over a wavelength, and in that over a correlation length.
_LARGEST_INVERSE_Q, _SHORTEST_FREE_PATH = 0.1, 3.0
LARGEST_ERROR = 0.5
_OLIVINE = 1.203
# A floor, which is the measurements' own error, and the rise with the contrast and with the strength.
_ERRORS = {"born": (0.03, 0.34, 0.05), "self_consistent": (0.03, 0.04, 0.05)}


def scattering_strength(model: VonKarman, inverse_q: Any, wavenumber: Any, travel: Float[Array, "*batch 3"]) -> Array:
    """A total loss over the most that single scattering can describe, for a wave along a unit direction."""
    along_ray = 1 / (model.k * jnp.sqrt(1 + (model.eta**2 - 1) * travel[..., 2] ** 2))
    return inverse_q * jnp.maximum(1 / _LARGEST_INVERSE_Q, _SHORTEST_FREE_PATH * wavenumber * along_ray)


def _contrast(medium: RandomMedium) -> Array:
    """The norm of the rock's anisotropy over its shear modulus, as a share of olivine's; or n, if that is larger."""
    rock = medium.rock
    return jnp.maximum(
        jnp.linalg.norm(rock.mandel - isotropic_part(rock).mandel) / (_OLIVINE * rock.shear_modulus), medium.n
    )


def theory_error(medium: RandomMedium, method: str, strength: Array) -> Array:
    """About the largest relative error in 1/Q that a theory has shown at this contrast and `scattering_strength`."""
    contrast, strength = _contrast(jax.lax.stop_gradient(medium)), jax.lax.stop_gradient(strength)
    floor, by_contrast, by_strength = _ERRORS[method]
    return floor + by_contrast * contrast + by_strength * strength
