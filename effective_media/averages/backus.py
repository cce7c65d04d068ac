"""Backus's (1962) long-wave average of horizontal layers, for layers of any symmetry."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.inverse import inverse
from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium, axis_distribution, over_media, weighted_sum
from effective_media.averages.voigt_reuss import require_finite_compliance
from effective_media.elasticity.notation import from_mandel, product, to_mandel
from effective_media.elasticity.tensors import Elastic, Hexagonal, Stiffness, azimuthal_average, hexagonal_mandel
from randfield.internal import as_real, check_range, require_upright

# The components 33, 23 and 13, whose stress is the same in every layer. The others share their strain.
_ACROSS = np.array([0, 0, 1, 1, 1, 0])


def _exchange(mandel: Array, sign: int = 1) -> Array:
    """The law with stress and strain exchanged across the layers. It averages linearly; sign = −1 undoes it."""
    pick, in_plane = np.eye(6)[_ACROSS == 1], np.diag(1 - _ACROSS)
    coupling = product(in_plane, mandel, pick.T)
    edge = coupling - sign * jnp.broadcast_to(pick.T, coupling.shape)
    pivot = inverse(product(pick, mandel, pick.T))
    return product(in_plane, mandel, in_plane) - product(edge, pivot, edge.mT)


@over_media
def backus(medium: RandomMedium) -> Hexagonal:
    """The exact tensor of the medium in the limit η → ∞. It needs n < 3.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_upright(medium.model, "backus")
    require_finite_compliance("backus", medium)
    xi, n = medium.checked_xi, medium.n
    exchanged = _exchange(to_mandel(stiffness_field(medium.rock, axis_distribution(xi)[0])))
    # Its blocks scale as |s|ⁿ, 1 and |s|⁻ⁿ.
    order = 1 - _ACROSS[:, None] - _ACROSS[None, :]
    mean = sum((order == p) * weighted_sum(axis_distribution(xi, p * n)[1], exchanged) for p in (-1, 0, 1))
    stiffness = _exchange(hexagonal_mandel(azimuthal_average(jnp.asarray(mean))), -1)
    return Hexagonal.from_constants(azimuthal_average(stiffness), medium.rock.density)


def backus_stack(
    layers: Sequence[Elastic] | Elastic, thickness: Float[ArrayLike, " layers"] | None = None
) -> Stiffness:
    """The exact long-wave tensor of given layers: a list of tensors, or one with a leading axis.

    The layers are equally thick unless `thickness` is given. The density is their mean, if all have one.

    Args:
        layers: tensors in GPa.
        thickness: of each, in any one unit.

    Examples:
        >>> soft, stiff = Hexagonal.isotropic(100.0, 20.0), Hexagonal.isotropic(100.0, 60.0)
        >>> backus_stack([soft, stiff]).matrix.diagonal()[3:].round(3).tolist()
        [30.0, 30.0, 40.0]
    """
    parts = [layers] if isinstance(layers, Elastic) else list(layers)
    if not parts:
        raise ValueError("layers is empty")
    mandel = jnp.concatenate([part.mandel.reshape(-1, 6, 6) for part in parts])
    weights = as_real(np.ones(len(mandel)) if thickness is None else thickness)
    if weights.shape != mandel.shape[:1]:
        raise ValueError(f"thickness has shape {weights.shape}, and there are {len(mandel)} layers")
    check_range("thickness", weights, 0, include_low=True)
    check_range("the total thickness", weights.sum(), 0)
    weights /= weights.sum()
    density = None
    if all(part.density is not None for part in parts):
        densities = [jnp.broadcast_to(part.known_density(), part.matrix.shape[:-2]).ravel() for part in parts]
        density = weighted_sum(weights, jnp.concatenate(densities))
    return Stiffness(from_mandel(_exchange(weighted_sum(weights, _exchange(mandel)), -1)), density)
