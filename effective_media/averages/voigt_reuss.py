"""Averages that need only the distribution of the axes."""

from typing import Any

from jaxtyping import Array

from effective_media.averages.inverse import inverse
from effective_media.averages.medium import RandomMedium, over_media, weighted_sum
from effective_media.averages.symmetry import Symmetry, symmetry_of


def mean_constants(symmetry: Symmetry) -> Array:
    """Those of ⟨C⟩."""
    local, weight = symmetry.moments(symmetry.medium.n)
    return symmetry.constants(weighted_sum(weight, local))


def _harmonic_constants(symmetry: Symmetry) -> Array:
    local, weight = symmetry.moments(-symmetry.medium.n)
    compliance = symmetry.constants(weighted_sum(weight, inverse(local)))
    return symmetry.constants(inverse(symmetry.mandel(compliance)))


@over_media
def voigt(medium: RandomMedium) -> Any:
    """The mean stiffness ⟨C⟩ (Jordan and Gaherty 1995, eqs. 17 to 19). It is an upper bound, and ignores η.

    Args:
        medium: the rock and the statistics of its axes.

    Returns:
        A `Hexagonal`; or for a `Triaxial` model a `Stiffness`, with all 21 constants.

    Examples:
        >>> from effective_media import material
        >>> from randfield import VonKarman
        >>> medium = RandomMedium(material("olivine"), VonKarman(xi=3.0, k=0.1, D=3.2))
        >>> round(float(voigt(medium).A), 2)
        249.44
    """
    symmetry = symmetry_of(medium)
    return symmetry.tensor(mean_constants(symmetry))


def require_finite_compliance(method: str, medium: RandomMedium) -> None:
    """Raise where ⟨|s|⁻ⁿ⟩ diverges."""
    if medium.n >= 3:
        raise ValueError(f"{method} is undefined for n = {medium.n}: the mean compliance is infinite unless n < 3")


@over_media
def reuss(medium: RandomMedium) -> Any:
    """The inverse of the mean compliance, in the form of `voigt`. It is a lower bound, ignores η, and needs n < 3.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_finite_compliance("reuss", medium)
    symmetry = symmetry_of(medium)
    return symmetry.tensor(_harmonic_constants(symmetry))


@over_media
def hill(medium: RandomMedium) -> Any:
    """The mean of the Voigt and Reuss tensors. It needs n < 3.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_finite_compliance("hill", medium)
    symmetry = symmetry_of(medium)
    return symmetry.tensor((mean_constants(symmetry) + _harmonic_constants(symmetry)) / 2)
