"""Plane waves in a uniform medium: the Christoffel problem."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from effective_media.elasticity.notation import INDEX, PAIRS, unit_vectors
from effective_media.elasticity.tensors import Elastic, known_density
from effective_media.waves.eigen import Matrix, Vector, choose, coincide, cross, dot, eigensystem
from randfield.internal import (
    Extended,
    as_vectors,
    check_range,
    describe,
    is_traced,
    no_second_derivative,
    positive,
    program,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VERTICAL = (
    "body waves have no second derivative in a vertical direction along which the shear speeds coincide: "
    "tilt the direction a little"
)


class Prestressed(eqx.Module):
    """A stressed medium, in which ϱ üᵢ = rank4[i, j, k, l] ∂ⱼ∂ₗ uₖ. It lacks the symmetries that a 6×6 matrix needs."""

    rank4: Float[Array, "3 3 3 3"]
    density: Array | None

    def __repr__(self) -> str:
        return describe(self, {"rank4": "GPa", "density": "g/cm³"})

    def plot(self, ax: "Axes | None" = None, *, length: float = 100.0) -> "Figure | Axes":
        """Draw pole figures of the P speed and of the splitting after `length` km.

        Given axes `ax`, it draws the first of those alone.
        """
        from effective_media.plots.waves import plot_medium

        return plot_medium(self, ax, length)


class _Waves(NamedTuple):
    speeds: Float[Array, "*batch 3"]
    polarizations: Float[Array, "*batch 3 3"]
    group: Float[Array, "*batch 3 3"]
    sh: Float[Array, " *batch"]
    sv: Float[Array, " *batch"]


class BodyWaves(Extended, _Waves):  # type: ignore[misc]
    """The three waves along each direction, fastest first. As a tuple it holds the first five attributes.

    Attributes:
        speeds: of the phase in km/s, (..., 3).
        polarizations: unit vectors, (..., wave, component).
        group: velocity vectors in km/s, likewise.
        sh: speed of the shear wave that moves more nearly across the vertical plane.
        sv: speed of the other. These two keep their names where the speeds cross.
        directions: as they were given.
    """

    directions: Any
    _extras = ("directions",)
    _units: ClassVar = {"speeds": "km/s", "polarizations": "", "group": "km/s", "sh": "km/s", "sv": "km/s"}

    def plot(self, ax: "Axes | None" = None, *, wave: str = "P") -> "Axes":
        """Draw the speed of one `wave` (P, fast or slow) as a pole figure, on `ax` if given."""
        from effective_media.plots.waves import plot_speeds

        return plot_speeds(self, ax, wave)


def body_waves(medium: Elastic | Prestressed, directions: Float[ArrayLike, "*batch 3"]) -> BodyWaves:
    """Phase speeds, polarisations and group velocities, for directions of any length.

    Where two speeds coincide, their polarisations are SH and SV, and each of `speeds` takes their mean derivative.
    There `sh` and `sv` are differentiated at those polarisations, which is exact for changes that do not couple them.
    If such a direction is exactly vertical, a second derivative in it raises.

    Args:
        medium: a tensor with a density, or a stressed medium.
        directions: of travel, (..., 3), of any length.

    Examples:
        >>> from effective_media import material
        >>> np.round(body_waves(material("olivine_crystal"), [1.0, 0.0, 0.0]).speeds.tolist(), 3)
        array([9.774, 4.843, 4.791])
    """
    if not isinstance(medium, Elastic | Prestressed):
        raise ValueError(
            f"this needs a tensor, not a {type(medium).__name__}: for a random medium, take em.self_consistent(medium)"
        )
    directions = as_vectors("directions", directions)
    waves, healthy = _body_waves(medium, directions)
    if not is_traced(healthy) and not healthy:
        check_range("the length of directions", np.linalg.norm(directions, axis=-1), 0)
        raise ValueError("a squared wave speed is not positive: the medium is unstable under this stress")
    return BodyWaves(*waves, directions=directions)


def across_plane(n: Any) -> Vector:
    """The SH direction for the three components of a direction. It is y for a vertical one."""
    squared = n[0] ** 2 + n[1] ** 2
    vertical = squared == 0
    scale = 1 / jnp.sqrt(jnp.where(vertical, 1, squared))
    return [-n[1] * scale, jnp.where(vertical, 1, n[0] * scale), 0 * scale]


def _quadratic(tensor: Array, v: Vector) -> Matrix:
    """The symmetric part of tensor[i, j, k, l] vⱼ vₗ."""
    tensor = tensor + tensor.transpose(0, 3, 2, 1)
    tensor = (tensor + tensor.transpose(2, 1, 0, 3)) / 4
    entries = [sum(tensor[i, j, k, l] * (v[j] * v[l] * (1 + (j != l))) for j, l in PAIRS) for i, k in PAIRS]
    return [[entries[index] for index in row] for row in INDEX]


@program()
def _body_waves(medium: Elastic | Prestressed, directions: Array) -> tuple[_Waves, Array]:
    if medium.rank4.shape != (3, 3, 3, 3):
        raise ValueError("body_waves takes one tensor: use jax.vmap for several")
    n = [directions[..., i].astype(float) for i in range(3)]
    n = [component / jnp.sqrt(dot(n, n)) for component in n]
    tensor, across = medium.rank4 / known_density(medium.density), across_plane(n)
    squared, motions = eigensystem(_quadratic(tensor, n), across)
    speeds = [jnp.sqrt(value) for value in squared]
    fast_is_sh = 1.0001 * jnp.abs(dot(motions[1], across)) > jnp.abs(dot(motions[2], across))
    sh, sv = choose(fast_is_sh, speeds[1:], speeds[:0:-1])
    equal = coincide(squared[1], squared[2])
    speed = jnp.stack([speeds[0], *choose(equal, [(sh + sv) / 2] * 2, speeds[1:])])
    # Which wave is SH depends on the side from which the vertical is left.
    guard = no_second_derivative(n[0] + n[1], equal & (n[0] ** 2 + n[1] ** 2 == 0), _VERTICAL)
    sh, sv = sh + guard, sv + guard
    # From here the three waves share a leading axis.
    a, n, across = (
        [jnp.stack(parts) for parts in zip(*motions, strict=True)],
        [x[None] for x in n],
        [x[None] for x in across],
    )
    # The squared speed is a quadratic form in n for fixed motion, so its gradient is linear in n.
    group = [dot(row, n) / speed for row in _quadratic(tensor.transpose(1, 0, 3, 2), a)]
    # The sign makes pure P, SH and SV point along n, across the vertical plane, and toward greater incidence.
    # The weights are unequal so that no symmetric mixture of those makes the sum vanish.
    sense = dot(a, n) + 0.53 * dot(a, across) + 0.29 * dot(a, cross(across, n))
    a = choose(sense < 0, [-part for part in a], a)
    polarizations, velocities = (jnp.moveaxis(jnp.stack(parts), (1, 0), (-2, -1)) for parts in (a, group))
    return _Waves(jnp.moveaxis(speed, 0, -1), polarizations, velocities, sh, sv), jnp.all(squared[2] > 0)


class _Split(NamedTuple):
    fast: Float[Array, "*batch 3"]
    azimuth: Array
    angle: Array
    delay: Array


class Splitting(Extended, _Split):  # type: ignore[misc]
    """The result of `splitting`. As a tuple it holds the first four attributes.

    Attributes:
        fast: polarisation of the faster shear wave, (..., 3).
        azimuth: of that polarisation, in degrees from 0 to 180.
        angle: the same, but within the wave front, from SV toward SH.
        delay: in s.
        anisotropy: the difference of the two shear speeds over their mean.
        directions: as they were given.
        length: of the path, in km.
    """

    anisotropy: Any
    directions: Any
    length: Any
    _extras = ("anisotropy", "directions", "length")
    _units: ClassVar = {"fast": "", "azimuth": "°", "angle": "°", "delay": "s", "anisotropy": ""}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the delay and the fast directions as a pole figure, on `ax` if given."""
        from effective_media.plots.waves import plot_splitting

        return plot_splitting(self, ax)


def splitting(medium: Elastic | Prestressed, directions: Float[ArrayLike, "*batch 3"], length: ArrayLike) -> Splitting:
    """The fast direction, and the delay between the shear waves' fronts after `length` km.

    Args:
        medium: a tensor with a density, or a stressed medium.
        directions: of travel, (..., 3), of any length.
        length: of the path, in km.
    """
    length = positive("length", length, include_zero=True)
    return _splitting(body_waves(medium, directions), length)


@program()
def _splitting(waves: BodyWaves, length: Array) -> Splitting:
    fast, quick, slow = waves.polarizations[..., 1, :], waves.speeds[..., 1], waves.speeds[..., 2]
    n = list(jnp.unstack(unit_vectors("directions", waves.directions), axis=-1))
    motion, across = jnp.unstack(fast, axis=-1), across_plane(n)
    pairs = (motion[0], motion[1]), (dot(motion, cross(across, n)), dot(motion, across))
    azimuth, angle = (jnp.rad2deg(jnp.arctan2(y, jnp.where((x == 0) & (y == 0), 1, x))) % 180 for x, y in pairs)
    extras = {"anisotropy": 2 * (quick - slow) / (quick + slow), "directions": waves.directions, "length": length}
    return Splitting(fast, azimuth, angle, length * (1 / slow - 1 / quick), **extras)
