"""The random medium, and quadrature over the distribution of its axes."""

import math
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.averages.local import stiffness_field, strength_exponent
from effective_media.elasticity.decomposition import as_hexagonal
from effective_media.elasticity.materials import material
from effective_media.elasticity.notation import to_mandel
from effective_media.elasticity.tensors import Elastic, Hexagonal, is_stable
from randfield import Triaxial, VonKarman
from randfield.internal import (
    HIGHEST,
    PARAMETERS,
    describe,
    is_traced,
    nan_unless,
    program,
    require_single,
    require_upright,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Function = TypeVar("Function", bound=Callable)


class RandomMedium(eqx.Module):
    """A hexagonal rock whose axis follows a random field s, and whose stiffness is scaled by |s|ⁿ.

    Attributes:
        rock: a tensor, or the name of a built-in one. One that is not hexagonal is averaged about its best axis.
        model: the statistics of s. In the static averages a `VonKarman` may hold arrays, which broadcast.
        n: the strength exponent, from 0 to 60.
    """

    rock: Hexagonal
    model: Any
    n: float = eqx.field(static=True)

    def __init__(self, rock: Elastic | str, model: VonKarman | Triaxial, n: float = 0) -> None:
        if not isinstance(model, VonKarman | Triaxial):
            raise ValueError(
                "write RandomMedium(rock, model), where model is a VonKarman or a Triaxial, and not a "
                + type(model).__name__
            )
        rock = material(rock) if isinstance(rock, str) else rock
        self.rock, self.model, self.n = as_hexagonal(rock), model, strength_exponent(n)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        return describe(self, {"rock": "", "model": "", "n": ""})

    @property
    def valid(self) -> Array:
        """Whether the model is in range and the rock stable, as under `jit` or after an optimiser they may not be."""
        rock = self.rock
        return self.model.valid & is_stable(rock.A, rock.C, rock.F, rock.L, rock.N)

    @property
    def checked_xi(self) -> Array:
        """ξ, or NaN if the medium is not `valid`. Every result depends on it, and so is NaN too."""
        require_upright(self.model, "this theory")
        return nan_unless(self.valid, self.model.xi)

    def varied(self, **changes: Any) -> "RandomMedium":
        """The same rock with other values of `xi`, `eta`, `k` (or `length`) and `D`."""
        if isinstance(self.model, Triaxial) and changes.keys() <= {"D"}:
            return RandomMedium(self.rock, Triaxial(**vars(self.model) | changes), self.n)
        require_upright(self.model, f"varying {' and '.join(changes)}")
        values = {name: getattr(self.model, name) for name in PARAMETERS if name != "k" or "length" not in changes}
        return RandomMedium(self.rock, VonKarman(**values | changes), self.n)

    def plot_scattering(self, frequency: ArrayLike, incidence: Any = (0.0, 90.0), **options: Any) -> "Figure":
        """Draw the loss, free path and dispersion of all three waves, and the loss against incidence.

        Args:
            frequency: values in Hz that span the band to draw.
            incidence: one or more angles from vertical, in degrees.
            **options: `min_angle`, `transport` or `method`, as for `scattering`.
        """
        from effective_media.plots.scattering import plot_overview

        return plot_overview(self, frequency, incidence, options)


def require_medium(medium: Any, single: bool = False, upright: str = "") -> None:
    """Refuse anything else, and say what to write. `upright` names a caller that has no triaxial form."""
    if not isinstance(medium, RandomMedium):
        raise ValueError(
            f"this needs a RandomMedium, not a {type(medium).__name__}: write em.RandomMedium(rock, model). "
            "A crystal's Voigt average over all orientations is em.isotropic_part(crystal)"
        )
    if upright:
        require_upright(medium.model, upright)
    if single:
        require_single(medium.model)


def over_media(function: Function) -> Function:
    """Compile a function of one medium, and let the parameters and the rock be arrays, which broadcast."""

    @program()
    @wraps(function)
    def mapped(medium: RandomMedium, *rest: Any) -> Any:
        triaxial = isinstance(medium.model, Triaxial)
        shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(medium.rock if triaxial else medium)))
        if shape and triaxial:
            raise ValueError("with a Triaxial model the rock must be one tensor: for several, use jax.vmap")
        if not shape:
            return function(medium, *rest)
        flat = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape).ravel(), medium)
        results = jax.vmap(lambda one: function(one, *rest))(flat)
        return jax.tree.map(lambda leaf: leaf.reshape(*shape, *leaf.shape[1:]), results)

    @wraps(function)
    def checked(medium: RandomMedium, *rest: Any) -> Any:
        require_medium(medium, single=isinstance(getattr(medium, "model", None), Triaxial))
        return mapped(medium, *rest)

    return checked  # type: ignore[return-value]


def colatitudes(ratio: Array, reach: float = 24.0) -> tuple[Array, Array, np.ndarray]:
    """Quadrature over v = (û₁, û₂, ratio·û₃) for û uniform on the sphere: v₁² + v₂², v₃², and the weights.

    The trapezoid rule in log tan(colatitude) converges equally fast for any ratio, since the ratio only shifts the
    integrand. `reach` is how far the rule extends toward the pole.
    """
    tangent = np.exp(np.arange(-reach, 24.0, 1 / 3))
    cos2 = 1 / (1 + tangent**2)
    sin2 = tangent**2 * cos2
    weight = sin2 * np.sqrt(cos2)
    return jnp.asarray(sin2), ratio**2 * cos2, weight / weight.sum()


def radial_moment(power: float) -> float:
    """⟨|u|^power⟩ for a standard normal 3-vector. It is finite for powers above −3."""
    return 2 ** (power / 2) * math.gamma((power + 3) / 2) / math.gamma(1.5)


def axis_distribution(xi: Array, power: float = 0) -> tuple[Float[Array, "nodes 3"], Float[Array, " nodes"]]:
    """Values of s/|u| in the x-z plane, and weights whose sum against f(s/|s|) gives ⟨|s|^power f⟩."""
    across, along, weight = colatitudes(1 / xi)
    s = jnp.stack([jnp.sqrt(across), 0 * across, jnp.sqrt(along)], axis=-1)
    return s, radial_moment(power) * weight * (across + along) ** (power / 2)


# An azimuthal average of up to two tilted tensors is a quartic in cos², so five tilts determine it.
TILTS = (1 - np.cos(np.pi * np.arange(5) / 4)) / 2


def tilt_weights(xi: Array, power: float) -> Float[Array, "5"]:
    """Weights on `TILTS` that give ⟨|s|^power f⟩ for any quartic f in cos²."""
    s, weight = axis_distribution(xi, power)
    cos2 = s[:, 2] ** 2 / (s[:, 0] ** 2 + s[:, 2] ** 2)
    others = np.array([np.delete(TILTS, i) for i in range(5)])
    lagrange = math.prod(cos2[None, :] - others[:, [j]] for j in range(4))
    return jnp.sum(lagrange * weight[None, :], axis=1) / np.prod(TILTS[:, None] - others, axis=1)


def tilted(rock: Hexagonal) -> Float[Array, "5 6 6"]:
    """The rock's Mandel matrix with its axis at each of `TILTS`."""
    return to_mandel(stiffness_field(rock, np.stack([np.sqrt(1 - TILTS), 0 * TILTS, np.sqrt(TILTS)], axis=-1)))


def weighted_sum(weights: Array, values: Array) -> Array:
    """The sum over the leading axis."""
    return jnp.tensordot(weights, values, 1, precision=HIGHEST)


def failures(medium: RandomMedium, tensor: Elastic) -> Any:
    """NaN where an iteration failed. An invalid medium is no failure: it is refused, or if traced left as NaN."""
    witness = jax.tree.leaves(tensor)[0]
    if is_traced(medium, tensor):
        with jax.numpy_rank_promotion("allow"):
            return jnp.where(medium.valid, witness, 0)
    if np.isnan(witness).any():
        type(medium.model)(**vars(medium.model))
    return witness
