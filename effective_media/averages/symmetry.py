"""What the averages need of a medium, with five constants if it is symmetric about z and otherwise with 21."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from effective_media.averages.hill_tensor import general_hill_tensor, hill_tensor
from effective_media.averages.local import stiffness_field
from effective_media.averages.medium import RandomMedium, axis_distribution, radial_moment, tilt_weights, tilted
from effective_media.averages.sphere import directions
from effective_media.elasticity.notation import from_mandel, to_mandel
from effective_media.elasticity.tensors import Hexagonal, Stiffness, azimuthal_average, hexagonal_mandel, is_stable
from randfield import Triaxial
from randfield.internal import nan_unless

Population = tuple[Float[Array, "nodes 6 6"], Float[Array, " nodes"]]  # Mandel matrices and their weights
_UPPER = np.triu_indices(6)
_PLACES = np.zeros((6, 6), np.int32)
_PLACES[_UPPER] = _PLACES.T[_UPPER] = np.arange(21)


@dataclass(frozen=True)
class Upright:
    """The axes need only a few tilts in one plane, since `constants` averages over azimuth."""

    medium: RandomMedium
    size = 5

    def constants(self, mandel: Array) -> Array:
        """Those that a matrix keeps under the symmetry."""
        return azimuthal_average(mandel)

    def mandel(self, constants: Array) -> Array:
        """The matrix that has them."""
        return hexagonal_mandel(constants)

    def tensor(self, constants: Array) -> Any:
        """The result for the user."""
        return Hexagonal.from_constants(constants, self.medium.rock.density)

    def stable(self, constants: Array) -> Array:
        """Whether they are positive definite."""
        return is_stable(*constants)

    def hill(self, constants: Array) -> Array:
        """Hill's tensor of the structures, in a medium of these constants."""
        return hill_tensor(constants, self.medium.model.eta)

    def moments(self, power: float) -> Population:
        """The rock at unit axes, with weights that give ⟨|s|^power f⟩ for f up to quadratic in it or its inverse."""
        return tilted(self.medium.rock), tilt_weights(self.medium.checked_xi, power)

    def population(self) -> Population:
        """The local stiffness with its probabilities. For n > 0 the nodes cover |u| as well."""
        medium, (s, weight) = self.medium, axis_distribution(self.medium.checked_xi)
        local = to_mandel(stiffness_field(medium.rock, s, medium.n))
        if not medium.n:
            return local, weight
        radius = np.exp(np.arange(-7, 2.6, 0.25))
        radial = radius**3 * np.exp(-(radius**2) / 2)
        scaled = (radius**medium.n)[:, None, None, None] * local[None]
        return scaled.reshape(-1, 6, 6), jnp.outer(radial / radial.sum(), weight).ravel()


@dataclass(frozen=True)
class Triclinic:
    """The same for a triaxial medium, whose axes and structures need not share a frame."""

    medium: RandomMedium
    size = 21

    def constants(self, mandel: Array) -> Array:
        return ((mandel + mandel.mT) / 2)[..., *_UPPER]

    def mandel(self, constants: Array) -> Array:
        return constants[..., _PLACES.copy()]

    def tensor(self, constants: Array) -> Any:
        return Stiffness(from_mandel(self.mandel(constants)), self.medium.rock.density)

    def stable(self, constants: Array) -> Array:
        return jnp.isfinite(jnp.linalg.cholesky(self.mandel(constants))).all()

    def hill(self, constants: Array) -> Array:
        return self.constants(general_hill_tensor(self.mandel(constants), *directions(self.medium.model.metric)))

    def moments(self, power: float) -> Population:
        s, weight = directions(self.medium.model.covariance)
        weight = nan_unless(self.medium.valid, radial_moment(power) * weight * jnp.sum(s**2, axis=1) ** (power / 2))
        return to_mandel(stiffness_field(self.medium.rock, s)), weight

    def population(self) -> Population:
        if self.medium.n:
            raise ValueError(
                f"self_consistent is not available for a Triaxial model with n = {self.medium.n}: it needs 0"
            )
        return self.moments(0)


Symmetry = Upright | Triclinic


def symmetry_of(medium: RandomMedium) -> Symmetry:
    """The one that the medium's model has."""
    return Triclinic(medium) if isinstance(medium.model, Triaxial) else Upright(medium)
