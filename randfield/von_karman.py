"""The von Kármán statistics of Jordan and Gaherty (1995), eqs. 2 to 9."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import as_real, is_traced
from randfield.arguments.ranges import check_range
from randfield.correlation import Statistics
from randfield.results import describe

PARAMETERS = ("xi", "eta", "k", "D")
DEFAULTS = {"xi": 1.0, "eta": 1.0, "k": 1 / 200, "D": 3.2}  # Figure 1 of Jordan and Gaherty (1995)


class VonKarman(Statistics):
    """The four parameters of the random field of axes.

    Attributes:
        xi: how flat the axes lie. The vertical component has standard deviation 1/xi.
        eta: how flat the structures are. Their vertical length is 1/(eta k).
        k: inverse horizontal correlation length, in 1/km.
        D: fractal dimension of the 3-D field, 3 ≤ D < 4. D = 3.5 gives exp(−r).

    >>> model = VonKarman(k=0.1, D=3.5)
    >>> round(float(model.correlation([10.0, 0.0, 0.0])), 4)
    0.3679
    """

    xi: Array
    eta: Array
    k: Array
    D: Array

    def __init__(
        self,
        *,
        xi: ArrayLike = 1.0,
        eta: ArrayLike = 1.0,
        k: ArrayLike | None = None,
        D: ArrayLike,
        length: ArrayLike | None = None,
    ) -> None:
        """Give `k`, or the horizontal correlation `length` in km, which is 1/k."""
        if (k is None) == (length is None):
            raise ValueError("give either `k` in 1/km or its inverse, `length` in km")
        if length is not None:
            check_range("length", length, 0)
            k = 1 / (length if is_traced(length) else np.asarray(length, dtype=float))
        check_range("xi", xi, 0)
        check_range("eta", eta, 0)
        check_range("k", k, 0)
        check_range("D", D, 3, 4, include_low=True)
        self.xi, self.eta, self.k, self.D = map(as_real, (xi, eta, k, D))

    def __repr__(self) -> str:
        return describe(self, {"xi": "", "eta": "", "k": "/km", "D": ""})

    @classmethod
    def from_unconstrained(cls, z: Float[ArrayLike, "*batch 4"]) -> Self:
        """The model at a point of the coordinates of `unconstrained`. Every point is valid, so any optimiser may step.

        >>> VonKarman.from_unconstrained([0.0, 0.0, -np.log(200), 0.0])
        VonKarman(xi=1, eta=1, k=0.005 /km, D=3.5)
        """
        xi, eta, k, D = jnp.unstack(as_real(z), axis=-1)
        # Far out the logistic function rounds to one, which D must not reach.
        share = jnp.minimum(jax.nn.sigmoid(D), 1 - 4 * jnp.finfo(D.dtype).eps)
        return cls(xi=jnp.exp(xi), eta=jnp.exp(eta), k=jnp.exp(k), D=3 + share)

    def unconstrained(self) -> Float[Array, "*batch 4"]:
        """ln ξ, ln η, ln k and logit(D − 3): coordinates to optimise in. D = 3 is moved a rounding inside its range."""
        share = jnp.maximum(self.D - 3, jnp.finfo(self.D.dtype).eps)
        logs = (jnp.log(value) for value in (self.xi, self.eta, self.k, share / (1 - share)))
        return jnp.stack(jnp.broadcast_arrays(*logs), axis=-1)

    @property
    def valid(self) -> Array:
        """Whether all four are in range. Under `jit` or after an optimiser they may not be, and results are NaN."""
        return (self.xi > 0) & (self.eta > 0) & (self.k > 0) & (self.D >= 3) & (self.D < 4)

    @property
    def length(self) -> Array:
        """The horizontal correlation length 1/k, in km."""
        return 1 / self.k

    @property
    def covariance(self) -> Float[Array, "*batch 3 3"]:
        """That of s at a point, diag(1, 1, 1/ξ²)."""
        return _diagonal(jnp.ones_like(self.xi), self.xi**-2)

    @property
    def metric(self) -> Float[Array, "*batch 3 3"]:
        """The matrix of r² = xᵀ·metric·x, which is k² diag(1, 1, η²)."""
        return _diagonal(self.k**2, (self.k * self.eta) ** 2)

    def parameters(self) -> dict[str, float]:
        """The four values by name."""
        return {name: float(getattr(self, name)) for name in PARAMETERS}


def _diagonal(level: Array, upright: Array) -> Array:
    return jnp.vectorize(lambda a, b: jnp.diag(jnp.stack([a, a, b])), signature="(),()->(3,3)")(level, upright)
