"""Averages that need only the distribution of the axes."""

import jax
import jax.numpy as jnp

from effective_media.medium import RandomMedium, tilt_weights, tilted
from effective_media.tensors import Hexagonal, azimuthal_average


@jax.jit
def voigt(medium: RandomMedium) -> Hexagonal:
    """The mean stiffness ⟨C⟩ (Jordan and Gaherty 1995, eqs. 17 to 19). It is an upper bound, and ignores η.

    >>> from effective_media import material
    >>> from randfield import VonKarman
    >>> medium = RandomMedium(material("olivine"), VonKarman(xi=3.0, k=0.1, D=3.2))
    >>> round(float(voigt(medium).A), 2)
    249.44
    """
    weights = tilt_weights(medium.model.xi, medium.n)
    constants = jnp.sum(weights[:, None] * azimuthal_average(tilted(medium.rock)), axis=0)
    return Hexagonal.from_constants(constants, medium.rock.density)
