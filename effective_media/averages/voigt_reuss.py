"""Averages that need only the distribution of the axes."""

import jax.numpy as jnp

from effective_media.averages.medium import RandomMedium, over_media, tilt_weights, tilted, weighted_sum
from effective_media.elasticity.tensors import Hexagonal, azimuthal_average, hexagonal_mandel


@over_media
def voigt(medium: RandomMedium) -> Hexagonal:
    """The mean stiffness ⟨C⟩ (Jordan and Gaherty 1995, eqs. 17 to 19). It is an upper bound, and ignores η.

    Args:
        medium: the rock and the statistics of its axes.

    Examples:
        >>> from effective_media import material
        >>> from randfield import VonKarman
        >>> medium = RandomMedium(material("olivine"), VonKarman(xi=3.0, k=0.1, D=3.2))
        >>> round(float(voigt(medium).A), 2)
        249.44
    """
    weights = tilt_weights(medium.checked_xi, medium.n)
    return Hexagonal.from_constants(azimuthal_average(weighted_sum(weights, tilted(medium.rock))), medium.rock.density)


def require_finite_compliance(method: str, medium: RandomMedium) -> None:
    """Raise where ⟨|s|⁻ⁿ⟩ diverges."""
    if medium.n >= 3:
        raise ValueError(f"{method} is undefined for n = {medium.n}: the mean compliance is infinite unless n < 3")


@over_media
def reuss(medium: RandomMedium) -> Hexagonal:
    """The inverse of the mean compliance. It is a lower bound, ignores η, and needs n < 3.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_finite_compliance("reuss", medium)
    compliance = weighted_sum(tilt_weights(medium.checked_xi, -medium.n), jnp.linalg.inv(tilted(medium.rock)))
    stiffness = jnp.linalg.inv(hexagonal_mandel(azimuthal_average(compliance)))
    return Hexagonal.from_constants(azimuthal_average(stiffness), medium.rock.density)


@over_media
def hill(medium: RandomMedium) -> Hexagonal:
    """The mean of the Voigt and Reuss tensors. It needs n < 3.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_finite_compliance("hill", medium)
    return Hexagonal.from_constants((voigt(medium).constants + reuss(medium).constants) / 2, medium.rock.density)
