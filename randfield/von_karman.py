"""The von Kármán statistics of Jordan and Gaherty (1995), eqs. 2 to 9."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import as_real, as_vectors
from randfield.arguments.kinks import no_second_derivative
from randfield.arguments.ranges import check_range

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

    def __init__(self, *, xi: ArrayLike = 1.0, eta: ArrayLike = 1.0, k: ArrayLike, D: ArrayLike) -> None:
        check_range("xi", xi, 0)
        check_range("eta", eta, 0)
        check_range("k", k, 0)
        check_range("D", D, 3, 4, include_low=True)
        self.xi, self.eta, self.k, self.D = map(as_real, (xi, eta, k, D))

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
        return _correlation(self, as_vectors("lag", lag))

    def spectrum(self, wavevector: Float[ArrayLike, "*batch 3"]) -> Float[Array, " *batch"]:
        """∫ ρ exp(−i q·x) d³x in km³, at angular wavevectors q in 1/km (eq. 8)."""
        q = as_vectors("wavevector", wavevector)
        scaled = (q[..., 0] ** 2 + q[..., 1] ** 2 + (q[..., 2] / self.eta) ** 2) / self.k**2
        level = 8 * np.pi**1.5 * jnp.exp(gammaln(self.nu + 1.5) - gammaln(self.nu))
        return level / (self.eta * self.k**3) * (1 + scaled) ** -(self.nu + 1.5)


@jax.jit
def _correlation(model: VonKarman, lag: Array) -> Array:
    squared = model.k**2 * (lag[..., 0] ** 2 + lag[..., 1] ** 2 + (model.eta * lag[..., 2]) ** 2)
    r = jnp.sqrt(jnp.where(squared == 0, 1, squared))
    message = "the correlation has no second derivative in the lag at zero lag: leave that lag out"
    guard = no_second_derivative(lag.sum(axis=-1), squared == 0, message)
    return jnp.where(squared == 0, 1, radial_correlation(r, model.nu)) + guard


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
