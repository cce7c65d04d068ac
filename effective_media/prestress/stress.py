"""States of stress, in GPa with tension positive."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.notation import INDEX, direction
from effective_media.elasticity.tensors import Elastic, lame_modulus, p_modulus
from randfield.internal import array_library, as_real, check_range, is_traced, positive

GRAVITY = 9.81e-3  # GPa for each km and g/cm³


def as_stress(stress: ArrayLike) -> Float[Array, "3 3"]:
    """A symmetric 3×3 stress, from one or from its six components in Voigt order."""
    stress = as_real(stress)
    if stress.shape not in ((3, 3), (6,)):
        raise ValueError(f"stress must be 3×3 or six components, not of shape {stress.shape}")
    check_range("stress", stress)
    if stress.ndim == 2 and not is_traced(stress):
        given = np.asarray(stress)
        if not np.allclose(given, given.T, atol=1e-6 * np.abs(given).max()):
            raise ValueError("stress must be symmetric")
    return stress if stress.ndim == 2 else as_real(array_library(stress).asarray(stress)[INDEX.astype(np.int32)])


def deviator(tensor: Array) -> Array:
    """A 3×3 tensor less its mean normal part."""
    return tensor - jnp.trace(tensor) / 3 * jnp.eye(3)


def overburden_stress(
    rock: Elastic, depth: ArrayLike, tectonic: ArrayLike = 0.0, azimuth: ArrayLike = 0.0, *, lithostatic: bool = False
) -> Float[Array, "3 3"]:
    """The weight of `depth` km of a rock that cannot spread sideways (Engelhard 1988, eq. 12), plus a tectonic stress.

    That is uniaxial and horizontal, along `azimuth`, and negative for compression. Over geological time deep rock
    flows until the weight acts equally in all directions, which is `lithostatic`.

    Args:
        rock: a tensor with a density.
        depth: in km.
        tectonic: in GPa.
        azimuth: in degrees from x (north) toward y (east).
        lithostatic: whether the horizontal stress equals the vertical one.

    Returns:
        The stress (3, 3) in GPa, with tension positive.
    """
    moduli = rock.bulk_modulus, rock.shear_modulus
    lateral = 1.0 if lithostatic else lame_modulus(*moduli) / p_modulus(*moduli)
    weight, axis = (
        GRAVITY * rock.known_density() * positive("depth", depth, include_zero=True),
        direction(90.0, azimuth),
    )
    return -weight * jnp.diag(jnp.stack([lateral, lateral, 1.0])) + as_real(tectonic) * jnp.outer(axis, axis)


def stress_difference(density: ArrayLike, speed_ij: ArrayLike, speed_ji: ArrayLike) -> Array:
    """σᵢᵢ − σⱼⱼ, from the shear speed along i polarised along j, and the reverse (Engelhard 1988, eq. 26).

    Fabric gives zero, so this tells stress from fabric. i and j must be axes of pure shear waves.

    Args:
        density: in g/cm³.
        speed_ij: in km/s.
        speed_ji: in km/s.

    Returns:
        The difference, in GPa.
    """
    return as_real(density) * (as_real(speed_ij) ** 2 - as_real(speed_ji) ** 2)
