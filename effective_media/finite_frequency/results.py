"""What `scattering` returns, and where single scattering holds."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from randfield import VonKarman
from randfield.internal import Extended, is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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


class Scattering(Extended, _Parts):  # type: ignore[misc]
    """The result of `scattering`. Each array has the shape of the frequencies and directions together.

    As a tuple it holds the first five attributes.

    Attributes:
        inverse_q: the loss 1/Q.
        inverse_q_to_p: the part scattered into P.
        inverse_q_to_s: the part scattered into S.
        mean_free_path: km over which the energy falls by e.
        velocity: of the phase, in km/s.
        strength: the total loss over the most that single scattering can describe.
        frequency: in Hz.
        incidence: in degrees from vertical.
    """

    strength: Any
    frequency: Any
    incidence: Any
    _extras = ("strength", "frequency", "incidence")
    _units: ClassVar = {
        "frequency": "Hz",
        "incidence": "°",
        "inverse_q": "",
        "mean_free_path": "km",
        "velocity": "km/s",
        "valid": "",
    }

    @property
    def valid(self) -> Bool[Array, " *batch"]:
        """Where the theory holds: the total 1/Q is under 0.1, and the mean free path over three correlation lengths."""
        return self.strength < 1 if is_traced(self.strength) else jax.device_put(np.asarray(self.strength) < 1)

    def plot(self, ax: "Axes | None" = None, *, quantity: str = "inverse_q", label: str | None = None) -> "Axes":
        """Draw `quantity` (inverse_q, mean_free_path or velocity) against frequency, or else against incidence.

        Several results may share axes `ax`, each under its `label`. Where the theory fails the line is faint.
        """
        from effective_media.plots.scattering import plot_scattering

        return plot_scattering(self, ax, quantity, label)
