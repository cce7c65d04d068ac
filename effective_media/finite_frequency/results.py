"""What `scattering` returns."""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from effective_media.finite_frequency.accuracy import LARGEST_ERROR
from randfield.internal import Extended, is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        error: about the largest relative error in 1/Q that the theory has shown against exact solutions like this.
        frequency: in Hz.
        incidence: in degrees from vertical.
    """

    strength: Any
    error: Any
    frequency: Any
    incidence: Any
    _extras = ("strength", "error", "frequency", "incidence")
    _units: ClassVar = {
        "frequency": "Hz",
        "incidence": "°",
        "inverse_q": "",
        "mean_free_path": "km",
        "velocity": "km/s",
        "error": "",
        "valid": "",
    }

    @property
    def valid(self) -> Bool[Array, " *batch"]:
        """Where the theory holds: its `strength` is under one, and its `error` under a half."""
        xp = jnp if is_traced(self.strength) else np
        return jax.device_put((xp.asarray(self.strength) < 1) & (xp.asarray(self.error) < LARGEST_ERROR))

    def plot(self, ax: "Axes | None" = None, *, quantity: str = "inverse_q", label: str | None = None) -> "Axes":
        """Draw `quantity` (inverse_q, mean_free_path or velocity) against frequency, or else against incidence.

        Several results may share axes `ax`, each under its `label`. Where the theory fails the line is faint.
        """
        from effective_media.plots.scattering import plot_scattering

        return plot_scattering(self, ax, quantity, label)
