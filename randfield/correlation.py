"""What every model shares: von Kármán's correlation in a metric (Jordan and Gaherty 1995, eqs. 7 to 9)."""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln
from jaxtyping import Array, ArrayLike, Float

from randfield.arguments.arrays import as_vectors
from randfield.arguments.kinks import no_second_derivative
from randfield.arguments.ranges import nan_unless
from randfield.devices.precision import HIGHEST
from randfield.devices.programs import program


class Statistics(eqx.Module):
    """A field s whose covariance at a lag x is `covariance` × ρ(r), with r² = xᵀ·`metric`·x."""

    D: eqx.AbstractVar[Array]

    if TYPE_CHECKING:  # fields of Triaxial, and properties of VonKarman

        @property
        def covariance(self) -> Array: ...
        @property
        def metric(self) -> Array: ...
        @property
        def valid(self) -> Array: ...
        def parameters(self) -> dict[str, float]: ...

    @property
    def nu(self) -> Array:
        """The Hurst exponent, 4 − D."""
        return 4 - self.D

    def correlation(self, lag: Float[ArrayLike, "*batch 3"]) -> Float[Array, " *batch"]:
        """ρ at lags in km (eq. 7, scaled so that ρ(0) = 1).

        At zero lag its gradient in the lag is taken as zero, and its second derivative, which is infinite, raises.
        """
        require_single(self)
        return _correlation(self, as_vectors("lag", lag))

    def spectrum(self, wavevector: Float[ArrayLike, "*batch 3"]) -> Float[Array, " *batch"]:
        """∫ ρ exp(−i q·x) d³x in km³, at angular wavevectors q in 1/km (eq. 8)."""
        require_single(self)
        root = lower_root(self.metric)
        scaled = _squared_length(as_vectors("wavevector", wavevector), jnp.linalg.inv(root).T)
        return (
            nan_unless(self.valid, spectral_level(self.nu)) / root.diagonal().prod() * (1 + scaled) ** -(self.nu + 1.5)
        )


def spectral_level(nu: Array) -> Array:
    """The spectrum at zero wavenumber, for lengths of one."""
    return 8 * np.pi**1.5 * jnp.exp(gammaln(nu + 1.5) - gammaln(nu))


def require_single(model: Any) -> None:
    """Refuse anything but one model, and say what to write."""
    if not isinstance(model, Statistics):
        raise ValueError(
            f"model must be a VonKarman, such as VonKarman(xi=3, length=200, D=3.2), or a Triaxial, not "
            f"{type(model).__name__}"
        )
    if any(np.ndim(value) > 2 * (name in ("covariance", "metric")) for name, value in vars(model).items()):
        raise ValueError(
            "here the model's parameters must be single numbers: for several, write "
            "jax.vmap(lambda xi: function(VonKarman(xi=xi, ...)))(values)"
        )


def lower_root(matrix: Float[Array, "3 3"]) -> Float[Array, "3 3"]:
    """Cholesky's L, with L Lᵀ the matrix's symmetric part. It is NaN unless that is positive definite."""
    m = (matrix + matrix.T) / 2
    first = m[:, 0] / jnp.sqrt(m[0, 0])
    middle = jnp.sqrt(m[1, 1] - first[1] ** 2)
    below = (m[2, 1] - first[2] * first[1]) / middle
    last = jnp.sqrt(m[2, 2] - first[2] ** 2 - below**2)
    return jnp.array([[first[0], 0, 0], [first[1], middle, 0], [first[2], below, last]])


def with_covariance(units: Float[Array, "*batch 3"], covariance: Float[Array, "3 3"]) -> Float[Array, "*batch 3"]:
    """Independent components of unit variance, mixed to have this covariance."""
    root = jnp.expand_dims(lower_root(covariance).astype(units.dtype), range(units.ndim - 1))
    return units[..., :1] * root[..., 0] + units[..., 1:2] * root[..., 1] + units[..., 2:] * root[..., 2]


def _squared_length(vectors: Array, root: Array) -> Array:
    """A sum of squares, which loses no digits however long and thin the structures are."""
    return jnp.sum(jnp.tensordot(vectors, root, 1, precision=HIGHEST) ** 2, axis=-1)


@program()
def _correlation(model: Statistics, lag: Array) -> Array:
    squared = _squared_length(lag, lower_root(model.metric))
    r = jnp.sqrt(jnp.where(squared == 0, 1, squared))
    message = "the correlation has no second derivative in the lag at zero lag: leave that lag out"
    guard = no_second_derivative(lag.sum(axis=-1), squared == 0, message)
    return jnp.where(squared == 0, 1, radial_correlation(r, model.nu)) + guard + nan_unless(model.valid, 0 * model.D)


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
