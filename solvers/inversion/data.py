"""What the fitting core needs of a data set, and the simplest kind: measurements with a forward model."""

import abc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from randfield import VonKarman
from randfield.parameters import check_range
from randfield.von_karman import PARAMETERS

Values = dict[str, Array]


def model_of(values: Values) -> VonKarman:
    """The statistics that a set of parameter values describes."""
    return VonKarman(**{name: values[name] for name in PARAMETERS})


class Information(NamedTuple):
    """What a data set says near the best fit, in the search coordinates."""

    gradient: np.ndarray  # of half the sum of squared residuals
    curvature: np.ndarray
    noise: np.ndarray  # covariance of the gradient; equal to the curvature for independent errors
    chi_squared: float
    size: int
    independent: bool = True


class Data(eqx.Module):
    """A data set. Its arrays stay in NumPy float64 until a fit uses them."""

    names: eqx.AbstractVar[tuple[str, ...]]  # the parameters that it may depend on

    @abc.abstractmethod
    def residuals(self, values: Values) -> Array:
        """A vector whose sum of squares is −2 log likelihood, up to a constant."""

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Ranges in which to start the search, where the data suggest them."""
        return {}

    def information(self, decode: Callable[[Array], Values], x: Array) -> Information:
        """For independent errors of unit variance."""
        jacobian, residuals = map(np.asarray, linearise(type(self).residuals, self, decode, x))
        curvature = jacobian.T @ jacobian
        return Information(residuals @ jacobian, curvature, curvature, float(residuals @ residuals), residuals.size)


@eqx.filter_jit
def linearise(function: Callable, data: Data, decode: Callable[[Array], Values], x: Array) -> tuple[Array, Array]:
    """The Jacobian and the value of function(data, values) in the search coordinates."""
    return jax.jacfwd(lambda x: (function(data, decode(x)),) * 2, has_aux=True)(x)


class Measurements(Data):
    """Values with independent Gaussian errors, and your own differentiable model of them.

    `forward` takes a dict of parameter values and returns an array like `value`. `names` lists the parameters that
    it uses; one of your own needs `bounds` in `fit`.
    """

    forward: Callable[[Values], Array]
    value: np.ndarray
    sigma: np.ndarray
    names: tuple[str, ...] = eqx.field(static=True)

    def __init__(
        self, forward: Callable[[Values], Array], value: ArrayLike, sigma: ArrayLike, names: Sequence[str] = PARAMETERS
    ) -> None:
        check_range("value", value)
        check_range("sigma", sigma, 0)
        self.forward, self.names, self.value = forward, tuple(names), np.asarray(value, dtype=float)
        self.sigma = np.broadcast_to(np.asarray(sigma, dtype=float), self.value.shape).copy()

    def residuals(self, values: Values) -> Array:
        """Prediction less measurement, in standard errors."""
        predicted = jnp.asarray(self.forward(values))
        if predicted.size != self.value.size:
            raise ValueError(f"forward returns {predicted.size} values, and there are {self.value.size} measurements")
        return (predicted.ravel() - self.value.ravel()) / self.sigma.ravel()
