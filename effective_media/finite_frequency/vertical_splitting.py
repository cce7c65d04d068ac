"""The splitting of vertical shear waves across a layer, to first order, and its covariance between stations.

A station's splitting is the complex number z = δt exp(2iφ), with φ the fast azimuth. It is the depth integral of
g = [(C55 − C44)/2 + i C45] / ϱv³, where v is the speed of shear waves in the isotropic part.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from effective_media.averages.local import column_stiffness, strength_exponent
from effective_media.averages.medium import RandomMedium, require_medium, weighted_sum
from effective_media.averages.voigt_reuss import voigt
from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.notation import product
from effective_media.elasticity.tensors import Elastic, Hexagonal, isotropic_moduli
from effective_media.finite_frequency.covariance import FIRST, SECOND, harmonic_tensors, pair_gaussians
from effective_media.finite_frequency.paths import ray_overlap
from effective_media.finite_frequency.powers import LOG_WIDTHS
from randfield import Grid
from randfield.internal import as_vectors, positive, program


def _per_km(matrix: Array, shear: Array, density: Array) -> Array:
    """g in s/km, for Voigt matrices."""
    return jax.lax.complex((matrix[..., 4, 4] - matrix[..., 3, 3]) / 2, matrix[..., 3, 4]) * jnp.sqrt(
        density / shear**3
    )


def splitting_covariance(
    medium: RandomMedium, distance: ArrayLike, thickness: ArrayLike = 200.0, footprint: ArrayLike = 0.0
) -> Array:
    """E[z z̄′] of the splitting z = δt exp(2iφ) at two stations above a layer of the medium. It is real.

    Its shape gives k and D. Its height gives η, once ξ, the thickness and the rock are known.

    Args:
        medium: the rock, with its density, and the statistics of its axes.
        distance: between the stations in km, of any shape.
        thickness: of the layer, in km.
        footprint: the standard deviation in km of a Gaussian that each station averages over: its Fresnel zone.

    Returns:
        The covariance in s², with the shape of `distance`.
    """
    require_medium(medium, single=True, upright="splitting_covariance")
    medium.rock.known_density()
    if np.ndim(thickness) or np.ndim(footprint):
        raise ValueError("thickness and footprint must be single numbers: for several, use jax.vmap")
    distance, footprint = (
        positive(name, value, include_zero=True) for name, value in (("distance", distance), ("footprint", footprint))
    )
    return _covariance(medium, distance, positive("thickness", thickness), footprint)


@program()
def _covariance(medium: RandomMedium, distance: Array, thickness: Array, footprint: Array) -> Array:
    model, mean = medium.model, voigt(medium)
    g = _per_km(harmonic_tensors(medium.rock), mean.shear_modulus, mean.known_density())
    weight = jnp.sum(pair_gaussians(medium) * (g[FIRST] * g[SECOND].conj()).real[None], axis=1)
    # Across the layer each term is a Gaussian of this variance, to which both footprints add theirs.
    own = 2 * np.exp(LOG_WIDTHS) / model.k**2
    blurred = own + 2 * footprint**2
    weight *= ray_overlap(model.k * model.eta, thickness) * own / blurred
    shapes = jnp.exp(-(distance.reshape(1, -1) ** 2) / (2 * blurred[:, None]))
    return weighted_sum(weight, shapes).reshape(distance.shape)


def splitting_map(
    rock: Elastic,
    s: Float[ArrayLike, "nx ny nz 3"],
    spacing: float | Sequence[float],
    n: float = 0,
    footprint: ArrayLike | None = None,
) -> Complex[Array, "nx ny"]:
    """The splitting z = δt exp(2iφ) above each column of a field of axes, for synthetic surveys.

    Args:
        rock: the rock's tensor in GPa, with its density.
        s: the axes, (nx, ny, nz, 3). The layer is nz spacings thick.
        spacing: in km: one number, or three.
        n: the strength exponent.
        footprint: the standard deviation in km of a Gaussian to average over. At the edges it is cut short.

    Returns:
        z in s, (nx, ny). Its size is the delay, and half its argument the fast azimuth from x toward y.
    """
    s, rock = as_vectors("s", s), as_hexagonal(rock)
    if s.ndim != 4:
        raise ValueError(f"s must have shape (nx, ny, nz, 3), not {s.shape}")
    rock.known_density()
    footprint = None if footprint is None else positive("footprint", footprint, include_zero=True)
    return _map(rock, s, Grid(s.shape[:3], spacing), strength_exponent(n), footprint)


@jax.jit(static_argnums=3)
def _map(rock: Hexagonal, s: Array, grid: Grid, n: float, footprint: Array | None) -> Array:
    columns = column_stiffness(rock, s, n)
    z = grid.extent[2] * _per_km(columns, isotropic_moduli(columns.mean(axis=(0, 1)))[1], rock.known_density())
    if footprint is None:
        return z

    def blur(axis: int) -> Array:
        lag = np.subtract.outer(grid.coordinates(axis), grid.coordinates(axis))
        return jax.nn.softmax(-(lag**2) / (2 * footprint**2 + 1e-12 * grid.spacing[axis] ** 2), axis=1)

    return product(blur(0), z, blur(1).T)
