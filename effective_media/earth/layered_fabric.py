"""A random medium whose statistics change with depth, built so that long waves feel a given Earth model.

At each depth the stiffness is U + a·(the rock's anisotropy about s), or (1 + u)² U for a scalar field u. The uniform
part U is solved for. It makes up what the fabric cannot supply, and what the heterogeneity takes away.
"""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.iteration import ConvergenceError, stable_fixed_point
from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium, axis_distribution, weighted_sum
from effective_media.averages.self_consistent import embedded_average
from effective_media.averages.symmetry import Upright
from effective_media.earth.model import EarthModel, depth_weights
from effective_media.elasticity.decomposition import isotropic_part
from effective_media.elasticity.notation import to_mandel
from effective_media.elasticity.tensors import LOVE, Hexagonal, azimuthal_average, hexagonal_mandel
from randfield import VonKarman
from randfield.internal import UNIFORM, program

Profiles = Mapping[str, np.ndarray]
TARGET = "target_"
_MOST_STEPS = 500


def constants_of(profiles: Profiles, prefix: str) -> Float[np.ndarray, "nz 5"]:
    """A, C, F, L, N at each depth. Fields of format 1 have the Earth model's isotropic part for both kinds."""
    if f"{prefix}A" in profiles:
        return np.stack([profiles[prefix + name] for name in LOVE], axis=-1)
    return np.asarray(Hexagonal.isotropic(profiles["bulk_modulus"], profiles["shear_modulus"]).constants)


def fabric_scale(profiles: Profiles, rock: Hexagonal) -> np.ndarray:
    """The factor a on the rock's anisotropy: it follows the shear modulus, and is zero where there is no fabric."""
    return profiles["fabric"] * profiles["shear_modulus"] / float(rock.shear_modulus)


def _population(uniform: Array, rock: Hexagonal, scale: Array, xi: Array, std: Array | None) -> tuple[Array, Array]:
    """The Mandel matrices at one depth, and their probabilities."""
    if std is not None:
        u, share = np.polynomial.hermite_e.hermegauss(12)
        return (1 + std * u[:, None, None]) ** 2 * hexagonal_mandel(uniform)[None], jnp.asarray(share / share.sum())
    s, weight = axis_distribution(xi)
    anisotropy = to_mandel(stiffness_field(rock, s)) - isotropic_part(rock).mandel[None]
    return hexagonal_mandel(uniform)[None] + scale * anisotropy, weight


@program(effort=1)
def _balance(
    known: Array, find_uniform: Array, rock: Hexagonal, scale: Array, xi: Array, eta: Array, std: Array | None
) -> tuple[Array, Array]:
    """Solve the self-consistent condition for U given the long-wave tensor, or the reverse; and give ⟨C⟩ too."""

    def at_depth(layer: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        known, scale, xi = layer
        symmetry = Upright(RandomMedium(rock, VonKarman(eta=eta, k=1.0, D=3.5)))  # of which only η is felt

        def update(x: Array) -> Array:
            uniform, felt = jnp.where(find_uniform, x, known), jnp.where(find_uniform, known, x)
            average = embedded_average(symmetry, *_population(uniform, rock, scale, xi, std), felt)
            return jnp.where(find_uniform, x + known - average, average)

        x = stable_fixed_point(update, known, symmetry.stable, _MOST_STEPS)
        local, weight = _population(jnp.where(find_uniform, x, known), rock, scale, xi, std)
        return x, azimuthal_average(weighted_sum(weight, local))

    return jax.lax.map(at_depth, (known, scale, xi))


@jax.enable_x64(True)
def _solved(
    profiles: Profiles, prefix: str, rock: Hexagonal, eta: float, std: float | None
) -> tuple[np.ndarray, np.ndarray]:
    rock = Hexagonal(*(float(getattr(rock, name)) for name in LOVE))  # type: ignore[call-arg]
    scale, known = fabric_scale(profiles, rock), constants_of(profiles, prefix)
    found, mean = _balance(known, prefix == TARGET, rock, scale, profiles["xi_profile"], float(eta), std)
    return np.asarray(found), np.asarray(mean)


def long_wave_constants(
    profiles: Profiles, rock: Hexagonal, eta: float, std: float | None
) -> tuple[Float[np.ndarray, "nz 5"], Float[np.ndarray, "nz 5"]]:
    """The self-consistent and the Voigt tensor at each depth."""
    return _solved(profiles, UNIFORM, rock, eta, std)


def depth_profiles(
    model: EarthModel, xi: np.ndarray, depth: np.ndarray, rock: Hexagonal, eta: float, std: float | None
) -> dict[str, np.ndarray]:
    """The profiles that make a field follow an Earth model, given ξ at the model's rows, or a scalar's `std`."""
    if not (model.depth[0] <= depth[0] and (depth[-1] <= model.depth[-1] or model.half_space)):
        spans = (f"{rows[0]:g} to {rows[-1]:g} km" for rows in (depth, model.depth))
        raise ValueError("the box spans {}, and the Earth model only {}: change `top` or the grid".format(*spans))
    local, (above, share) = model.at(depth), depth_weights(model.depth, np.minimum(depth, model.depth[-1]))
    with jax.enable_x64(True):
        target = local.tensor()
        profiles = {name: np.asarray(getattr(target, name)) for name in ("density", "bulk_modulus", "shear_modulus")}
    profiles |= {TARGET + name: np.asarray(getattr(target, name)) for name in LOVE}
    fabric = local.anisotropic & (std is None)
    profiles |= {
        "fabric": 1.0 * fabric,
        "xi_profile": np.where(fabric, xi[above] ** (1 - share) * xi[above + 1] ** share, 1),
    }
    if (unknown := np.isnan(profiles["xi_profile"])).any():
        raise ValueError(f"xi is unconstrained at {depth[unknown][0]:g} km: fit again with smaller errors")
    uniform, _ = _solved(profiles, TARGET, rock, eta, std)
    if (failed := np.isnan(uniform).any(axis=1)).any():
        raise ConvergenceError(
            f"no stable medium of this contrast has the Earth model's tensor at {depth[failed][0]:g} km"
        )
    return profiles | {UNIFORM + name: column for name, column in zip(LOVE, uniform.T, strict=True)}


def isotropic_profiles(solid: Hexagonal, speeds: np.ndarray) -> dict[str, np.ndarray]:
    """The profiles of an isotropic solid with no fabric, whose speeds are scaled by a factor at each depth."""
    moduli = {name: float(getattr(solid, name)) * speeds**2 for name in (*LOVE, "bulk_modulus", "shear_modulus")}
    profiles = {UNIFORM + name if name in LOVE else name: modulus for name, modulus in moduli.items()}
    return profiles | {
        "density": float(solid.known_density()) + 0 * speeds,
        "fabric": 0 * speeds,
        "xi_profile": 1 + 0 * speeds,
    }
