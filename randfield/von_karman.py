"""The von Kármán statistics of Jordan and Gaherty (1995), eqs. 2 to 9."""

from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import as_real, as_vectors, is_traced
from randfield.arguments.kinks import no_second_derivative
from randfield.arguments.ranges import check_range, nan_unless
from randfield.devices.programs import program
from randfield.results import describe

PARAMETERS = ("xi", "eta", "k", "D")
DEFAULTS = {"xi": 1.0, "eta": 1.0, "k": 1 / 200, "D": 3.2}  # Figure 1 of Jordan and Gaherty (1995)


class VonKarman(eqx.Module):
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
    def nu(self) -> Array:
        """The Hurst exponent, 4 − D."""
        return 4 - self.D

    def parameters(self) -> dict[str, float]:
        """The four values by name."""
        return {name: float(getattr(self, name)) for name in PARAMETERS}

    def correlation(self, lag: Float[ArrayLike, "*batch 3"]) -> Float[Array, " *batch"]:
        """ρ at lags in km (eq. 7, scaled so that ρ(0) = 1).

        At zero lag its gradient in the lag is taken as zero, and its second derivative, which is infinite, raises.
        """
        require_single(self)
        return _correlation(self, as_vectors("lag", lag))

    def spectrum(self, wavevector: Float[ArrayLike, "*batch 3"]) -> Float[Array, " *batch"]:
        """∫ ρ exp(−i q·x) d³x in km³, at angular wavevectors q in 1/km (eq. 8)."""
        require_single(self)
        q = as_vectors("wavevector", wavevector)
        scaled = (q[..., 0] ** 2 + q[..., 1] ** 2 + (q[..., 2] / self.eta) ** 2) / self.k**2
        level = 8 * np.pi**1.5 * jnp.exp(gammaln(self.nu + 1.5) - gammaln(self.nu))
        return nan_unless(self.valid, level) / (self.eta * self.k**3) * (1 + scaled) ** -(self.nu + 1.5)


def require_single(model: Any) -> None:
    """Refuse anything but one model, and say what to write."""
    if not isinstance(model, VonKarman):
        raise ValueError(
            f"model must be a VonKarman, such as VonKarman(xi=3, length=200, D=3.2), not {type(model).__name__}"
        )
    if any(np.ndim(leaf) for leaf in jax.tree.leaves(model)):
        raise ValueError(
            "here the model's parameters must be single numbers: for several, write "
            "jax.vmap(lambda xi: function(VonKarman(xi=xi, ...)))(values)"
        )


@program()
def _correlation(model: VonKarman, lag: Array) -> Array:
    squared = model.k**2 * (lag[..., 0] ** 2 + lag[..., 1] ** 2 + (model.eta * lag[..., 2]) ** 2)
    r = jnp.sqrt(jnp.where(squared == 0, 1, squared))
    message = "the correlation has no second derivative in the lag at zero lag: leave that lag out"
    guard = no_second_derivative(lag.sum(axis=-1), squared == 0, message)
    return jnp.where(squared == 0, 1, radial_correlation(r, model.nu)) + guard + nan_unless(model.valid, 0 * model.k)


def radial_correlation(r: Array, nu: Array) -> Array:
    """ρ(r) for r > 0, from K_ν(r) = ∫ exp(−r cosh u) cosh(νu) du, since JAX has no K_ν.

    The trapezoid rule stops where the integrand has fallen by e⁻⁴⁰, so the error is relative at any r.
    """
    nodes = np.arange(64) + 0.5
    # The integrand is negligible at the end of the range, so moving the nodes changes nothing.
    step = jax.lax.stop_gradient(jnp.arccosh(1 + 40 / r)) / nodes.size
    u = step[..., None] * jnp.expand_dims(nodes, range(r.ndim))
    log_scale = (nu * jnp.log(r / 2) - gammaln(nu))[..., None]
    return 2 * step * jnp.sum(jnp.exp(log_scale - r[..., None] * jnp.cosh(u)) * jnp.cosh(nu * u), axis=-1)
