"""What the fitting core needs of a data set, and the simplest kind: measurements with a forward model."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from randfield import VonKarman
from randfield.internal import PARAMETERS, check_range, describe, program

if TYPE_CHECKING:
    from solvers.inversion.space import Range, Space

Values = dict[str, Array]
Linearised = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from x to a value and its Jacobian
Expansion = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]  # from x to χ², and half its two derivatives
POOR_FIT = 0.01  # a misfit that chance gives less often than this is said


def model_of(values: Mapping[str, Any]) -> VonKarman:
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
    redundancy: float = 1.0  # how many of the `size` values make one degree of freedom


class Data(eqx.Module):
    """A data set. Its arrays stay in NumPy float64 until a fit uses them."""

    names: eqx.AbstractVar[tuple[str, ...]]  # the parameters that it may depend on
    costly: ClassVar[bool] = False  # a search then ends sooner, and a posterior is sampled without gradients

    def residuals(self, values: Values) -> Array:
        """A vector whose sum of squares is −2 log likelihood, up to a constant.

        A likelihood that is no such sum gives `expansion`, `deviance` and `information` in its place.
        """
        raise NotImplementedError(f"the likelihood of {type(self).__name__} is no sum of squares")

    def check(self, space: "Space", others: Sequence["Data"]) -> None:
        """Raise ValueError if this fit cannot be made."""

    def variants(self) -> dict[str, "Data"]:
        """The same data under other assumptions, by their descriptions, to show how far the answer moves."""
        return {}

    def deviance(self, space: "Space") -> Callable[[np.ndarray], float]:
        """χ² alone, on the host."""
        expand = self.expansion(space)
        return lambda x: expand(x)[0]

    def ranges(self) -> dict[str, "Range"]:
        """The parameters that are this data set's own."""
        return {}

    def plausible(self) -> dict[str, tuple[float, float]]:
        """Ranges in which to start the search, where the data suggest them."""
        return {}

    def remarks(self, values: Mapping[str, float], intervals: Mapping[str, tuple]) -> list[str]:
        """What the user should know of this data set at the best fit."""
        return []

    def linearised(self, space: "Space") -> Linearised:
        """The residuals and their Jacobian."""
        return linearise(type(self).residuals, self, space)

    def expansion(self, space: "Space") -> Expansion:
        """χ² to second order, with Gauss and Newton's curvature."""
        linearised = self.linearised(space)

        def expand(x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            residuals, jacobian = linearised(x)
            return float(residuals @ residuals), residuals @ jacobian, jacobian.T @ jacobian

        return expand

    def information(self, space: "Space", x: np.ndarray) -> Information:
        """For independent errors of unit variance."""
        residuals, jacobian = self.linearised(space)(x)
        curvature = jacobian.T @ jacobian
        return Information(residuals @ jacobian, curvature, curvature, float(residuals @ residuals), residuals.size)


def evaluator(function: Callable, data: Any, others: tuple[str, ...]) -> Callable[[Mapping[str, float]], np.ndarray]:
    """function(data, values), and after it along a last axis its derivative in each of the data's parameters.

    One compiled program serves whichever parameters are free. The data go to the device once, since a search calls
    this hundreds of times.
    """
    leaves, structure = jax.tree.flatten(data)
    static = tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves)
    layout = function, structure, static, data.names, others
    arrays = jax.device_put([leaf for leaf in leaves if eqx.is_array(leaf)])
    return lambda values: np.asarray(
        _value_and_jacobian(layout, arrays, np.array([values[name] for name in (*data.names, *others)]))
    )


def linearise(function: Callable, data: Any, space: "Space") -> Linearised:
    """function(data, values) with its Jacobian in the search coordinates."""
    evaluate = evaluator(function, data, tuple(sorted({*space.names, *space.constants} - {*data.names})))
    chain = np.array([[own == free for free in space.names] for own in data.names], dtype=float)
    varied = chain.any(axis=1)

    def linearised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        both = evaluate(space.values(x))
        return both[..., 0], both[..., 1:][..., varied] @ (chain[varied] * space.slopes(x))

    return linearised


@program(0, effort=2)
def _value_and_jacobian(layout: tuple, arrays: list[Array], numbers: Array) -> Array:
    function, structure, static, names, others = layout
    remaining = iter(arrays)
    data = jax.tree.unflatten(structure, [next(remaining) if leaf is None else leaf for leaf in static])

    def twice(own: Array) -> tuple[Array, Array]:
        values = dict(zip((*names, *others), (*own, *numbers[len(names) :]), strict=True))
        return (function(data, values),) * 2

    jacobian, value = jax.jacfwd(twice, has_aux=True)(numbers[: len(names)])
    return jnp.concatenate([value[..., None], jacobian], axis=-1)


class Measurements(Data):
    """Values with independent Gaussian errors, and your own differentiable model of them.

    `forward` takes a dict of parameter values and returns an array like `value`. `names` lists the parameters that
    it uses; one of your own needs `bounds` in `fit`. The masked entries of a masked array are left out.

    Args:
        forward: the model.
        value: the measurements, of any shape.
        sigma: their standard errors, which broadcast against them.
        names: the parameters that the model uses.
    """

    forward: Callable[[Values], Array]
    value: np.ndarray
    sigma: np.ndarray
    present: np.ndarray  # the flat indices of the values that are not masked
    names: tuple[str, ...] = eqx.field(static=True)

    def __init__(
        self, forward: Callable[[Values], Array], value: ArrayLike, sigma: ArrayLike, names: Sequence[str] = PARAMETERS
    ) -> None:
        self.forward, self.names, self.value = forward, tuple(names), np.asarray(value, dtype=float)
        self.sigma = np.broadcast_to(np.asarray(sigma, dtype=float), self.value.shape).copy()
        self.present = np.flatnonzero(~(np.ma.getmask(value) | np.ma.getmask(sigma) | np.zeros(self.value.shape, bool)))
        check_range("the number of values", self.present.size, 0)
        check_range("value", self.value.ravel()[self.present])
        check_range("sigma", self.sigma.ravel()[self.present], 0)

    def __repr__(self) -> str:
        return describe(self, {"value": "", "sigma": "", "names": ""})

    def residuals(self, values: Values) -> Array:
        """Prediction less measurement, in standard errors."""
        predicted = jnp.asarray(self.forward(values))
        if predicted.size != self.value.size:
            raise ValueError(f"forward returns {predicted.size} values, and there are {self.value.size} measurements")
        return (predicted.ravel() - self.value.ravel())[self.present] / self.sigma.ravel()[self.present]
