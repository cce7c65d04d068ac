"""What `scattering` returns, and where single scattering holds."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from randfield import VonKarman

# The theory is an expansion in the loss over a wavelength, and in that over a correlation length.
_LARGEST_INVERSE_Q, _SHORTEST_FREE_PATH = 0.1, 3.0


def scattering_strength(model: VonKarman, inverse_q: Any, wavenumber: Any, travel: Float[Array, "*batch 3"]) -> Array:
    """A total loss over the most that single scattering can describe, for a wave along a unit direction."""
    along_ray = 1 / (model.k * jnp.sqrt(1 + (model.eta**2 - 1) * travel[..., 2] ** 2))
    return inverse_q * jnp.maximum(1 / _LARGEST_INVERSE_Q, _SHORTEST_FREE_PATH * wavenumber * along_ray)


class _Parts(NamedTuple):
    inverse_q: Array
    inverse_q_to_p: Array
    inverse_q_to_s: Array
    mean_free_path: Array
    velocity: Array


@jax.tree_util.register_pytree_node_class
class Scattering(_Parts):
    """The result of `scattering`. Each array has the shape of the frequencies and directions together.

    As a tuple it holds the first five attributes.

    Attributes:
        inverse_q: the loss 1/Q.
        inverse_q_to_p: the part scattered into P.
        inverse_q_to_s: the part scattered into S.
        mean_free_path: km over which the energy falls by e.
        velocity: of the phase, in km/s.
        strength: the total loss over the most that single scattering can describe.
    """

    strength: Any

    def __new__(cls, *parts: Any, strength: Any = np.nan, **named: Any) -> Self:
        result = super().__new__(cls, *parts, **named)
        result.strength = strength
        return result

    @property
    def valid(self) -> Bool[Array, " *batch"]:
        """Where the theory holds: the total 1/Q is under 0.1, and the mean free path over three correlation lengths."""
        return self.strength < 1

    def _replace(self, **changes: Any) -> Self:  # type: ignore[misc]
        return type(self)(**self._asdict() | vars(self) | changes)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, valid={self.valid!r})"

    def tree_flatten(self) -> tuple[tuple, None]:
        """For JAX."""
        return (*self, self.strength), None

    @classmethod
    def tree_unflatten(cls, _: None, leaves: tuple) -> Self:
        """For JAX."""
        return cls(*leaves[:-1], strength=leaves[-1])
