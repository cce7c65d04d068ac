"""The exact Rayleigh wave on a half-space z > 0 of any symmetry, from its surface impedance.

Below the limiting speed the impedance is Hermitian and its eigenvalues fall as the speed rises. The wave is where
the least one reaches zero. The impedance comes from the matrix sign function of Stroh's matrix, which needs no
eigenvectors, and so stays smooth for an isotropic solid, where Stroh's eigenvalues repeat.
"""

from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from effective_media.averages.iteration import raise_on_nan
from effective_media.elasticity.notation import direction, product, rotate_matrix, rotation, to_rank4
from effective_media.elasticity.tensors import Elastic, isotropic_moduli
from effective_media.waves.body import Prestressed, body_waves
from randfield.internal import Extended, as_real, check_range, describe, is_traced, program, root_of_square

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_BY_ONE = 100  # so many azimuths take less time in turn than a program for their number takes to compile


class _Surface(NamedTuple):
    speed: Array
    displacement: Complex[Array, "*batch 3"]
    ellipticity: Array
    tilt: Array
    transverse: Array
    decay: Complex[Array, "*batch 3 3"]


class RayleighWave(Extended, _Surface):  # type: ignore[misc]
    """The wave at each azimuth. Components are radial, transverse (90° clockwise from above) and down.

    As a tuple it holds the first six attributes.

    Attributes:
        speed: in km/s.
        displacement: (..., 3) at the surface, times exp(i(kx − ωt)); of length one, with u_z real.
        ellipticity: |radial / vertical|.
        tilt: degrees of the orbit's major axis from down toward the direction of travel.
        transverse: |transverse / vertical|. Where symmetry makes it zero, so are its derivatives.
        decay: (..., 3, 3). The displacement at depth z is expm(decay · z/wavelength) @ displacement.
        azimuth: of travel, in degrees.
    """

    azimuth: Any
    _extras = ("azimuth",)
    _units: ClassVar = {"azimuth": "°", "speed": "km/s", "ellipticity": "", "tilt": "°", "transverse": ""}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the speed against azimuth, on `ax` if given."""
        from effective_media.plots.waves import plot_rayleigh_speed

        return plot_rayleigh_speed(self, ax)

    def at_depth(self, depth: ArrayLike) -> Complex[Array, "*batch 3"]:
        """The displacement at depths in wavelengths, which broadcast against the azimuths."""
        check_range("depth", depth, 0, include_low=True)

        def one(depth: Array, decay: Array, surface: Array) -> Array:
            return product(jax.scipy.linalg.expm(decay * depth), surface[:, None])[:, 0]

        with jax.numpy_rank_promotion("allow"):
            return jnp.vectorize(one, signature="(),(3,3),(3)->(3)")(as_real(depth), self.decay, self.displacement)


def rayleigh_wave(tensor: Elastic, azimuth: ArrayLike = 0.0, *, throw: bool = True) -> RayleighWave:
    """The surface wave that travels at `azimuth` degrees from x toward y.

    If none is slower than every body wave, that raises ConvergenceError, or gives NaN with `throw=False`.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        azimuth: in degrees from x (north) toward y (east).
        throw: whether a failure raises. If not, it gives NaN.

    Examples:
        >>> from effective_media import Hexagonal
        >>> round(float(rayleigh_wave(Hexagonal.isotropic(5 / 3, 1.0, density=1.0)).speed), 4)
        0.9194
    """
    if not isinstance(tensor, Elastic):
        raise ValueError("rayleigh_wave needs a Hexagonal or a Stiffness: it does not handle a stressed surface")
    azimuth = as_real(azimuth)
    matrix, density = tensor.matrix, tensor.known_density()
    if is_traced(matrix, density, azimuth) or not 0 < azimuth.size <= _ONE_BY_ONE:
        wave = _at_azimuths(matrix, density, azimuth)
    else:
        waves = [_at_azimuths(matrix, density, np.array(one)) for one in np.ravel(azimuth)]
        wave = jax.device_put(jax.tree.map(lambda *ones: np.reshape(ones, azimuth.shape + ones[0].shape), *waves))
    wave = wave._replace(azimuth=azimuth)
    message = "no subsonic surface wave exists at this azimuth: a shear wave along the surface is slower"
    return raise_on_nan(wave, wave.speed, message, throw)


def _impedance(c: Array, squared: Array) -> tuple[Array, Array]:
    """The impedance, and the depth dependence exp(ikz P), at ϱv² = squared for travel along x."""
    q, r, inverse = c[:, 0, :, 0] - squared * jnp.eye(3), c[:, 0, :, 2], jnp.linalg.inv(c[:, 2, :, 2])
    coupling = product(inverse, r.T)
    stroh = jnp.block([[-coupling, inverse], [product(r, coupling) - q, -coupling.T]])

    def newton(_: int, x: Array) -> Array:
        # Takes every eigenvalue to ±i. The scaling only hastens that, so it needs no derivative.
        x = x * jax.lax.stop_gradient(jnp.abs(jnp.linalg.det(x)) ** (-1 / 6))
        return (x - jnp.linalg.inv(x)) / 2

    sign = jax.lax.fori_loop(0, 24, newton, stroh)
    impedance = product(jnp.linalg.inv(sign[:3, 3:]), jnp.eye(3) + 1j * sign[:3, :3])
    impedance = (impedance + impedance.conj().T) / 2
    return impedance, 1j * product(inverse, impedance) - coupling


def _limit(c: Array) -> Array:
    """ϱv² at the lowest speed along x of any body wave in the x-z plane."""

    def zoom(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        angles = jnp.clip(state[0] + 90 / 50.0**step * np.linspace(-1, 1, 201), 0.1, 179.9)
        rays = direction(angles)
        along = body_waves(Prestressed(c, jnp.ones(())), rays).speeds[:, 2] / rays[:, 0]
        return angles[jnp.argmin(along)], jnp.min(along)

    return jax.lax.fori_loop(0, 4, zoom, (jnp.array(90.0), jnp.array(0.0)))[1] ** 2


@jax.custom_jvp
def _root(c: Array) -> tuple[Array, Array]:
    """ϱv² of the surface wave, and whether there is one."""
    top = _limit(c) * (1 - max(1e-10, 100 * float(jnp.finfo(c.dtype).eps)))

    def bisect(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        # The first step tries the top itself, to learn whether there is a root at all.
        low, high = state
        trial = jnp.where(step == 0, high, (low + high) / 2)
        stable = jnp.linalg.eigvalsh(_impedance(c, trial)[0])[0] > 0
        return jnp.where(stable, trial, low), jnp.where(stable, high, trial)

    low, high = jax.lax.fori_loop(0, 45, bisect, (0 * top, top))
    exists = low < top
    return jnp.where(exists, (low + high) / 2, top / 2), exists


@_root.defjvp
def _root_jvp(primals: tuple, tangents: tuple) -> tuple:
    """The impedance stays singular. The rule is built on the root itself, so it can be differentiated again."""
    root, exists = _root(*primals)

    def determinant(c: Array, squared: Array) -> Array:
        z = _impedance(c, squared)[0]
        return jnp.sum(z[0] * jnp.cross(z[1], z[2])).real

    by_tensor, by_root = jax.grad(determinant, (0, 1))(primals[0], root)
    change = jnp.sum(jnp.where(exists, -by_tensor / by_root, 0) * tangents[0])
    return (root, exists), (change, np.zeros((), jax.dtypes.float0))


def _solve(matrix: Array, density: Array, azimuth: Array) -> RayleighWave:
    scale = jax.lax.stop_gradient(isotropic_moduli(matrix)[1])  # a unit, which cancels
    c = to_rank4(rotate_matrix(matrix / scale, rotation(np.eye(3)[2], -azimuth)))
    squared, exists = _root(c)
    impedance, vertical = _impedance(c, squared)
    nulls = jnp.cross(impedance, jnp.roll(impedance, 1, axis=0))
    u = nulls[jnp.argmax(jnp.linalg.norm(nulls, axis=1))]
    u = u / u[2]
    tilt = jnp.rad2deg(jnp.arctan2(2 * u[0].real, 1 - jnp.abs(u[0]) ** 2)) / 2
    speed = jnp.sqrt(squared * scale / density)
    # The sign iteration leaves up to a few hundred roundings in a component that should vanish.
    transverse = root_of_square(u[1].real ** 2 + u[1].imag ** 2, 300 * float(jnp.finfo(c.dtype).eps))
    wave = RayleighWave(speed, u / jnp.linalg.norm(u), jnp.abs(u[0]), tilt, transverse, 2j * np.pi * vertical)
    return jax.tree.map(lambda part: part * jnp.where(exists, 1, jnp.nan), wave)


@program()
def _at_azimuths(matrix: Array, density: Array, azimuth: Array) -> RayleighWave:
    if matrix.shape != (6, 6):
        raise ValueError("rayleigh_wave takes one tensor: use jax.vmap for several")
    waves = jax.vmap(_solve, (None, None, 0))(matrix, density, azimuth.ravel())
    return jax.tree.map(lambda part: part.reshape((*azimuth.shape, *part.shape[1:])), waves)


class RayleighSensitivity(NamedTuple):
    """Change per GPa of each of the 21 constants: entry [I, J] is for C_IJ and C_JI together."""

    speed: Float[Array, "*batch 6 6"]
    ellipticity: Float[Array, "*batch 6 6"]
    tilt: Float[Array, "*batch 6 6"]
    transverse: Complex[Array, "*batch 6 6"]  # of the complex ratio transverse/vertical

    def __repr__(self) -> str:
        return describe(self, {"speed": "km/s/GPa", "ellipticity": "/GPa", "tilt": "°/GPa", "transverse": "/GPa"})


def rayleigh_sensitivity(tensor: Elastic, azimuth: ArrayLike = 0.0, *, throw: bool = True) -> RayleighSensitivity:
    """The first-order response of the surface wave to every elastic constant.

    Args:
        tensor: a `Hexagonal` or a `Stiffness`, in GPa.
        azimuth: in degrees from x (north) toward y (east).
        throw: whether a failure raises. If not, it gives NaN.
    """
    rayleigh_wave(tensor, azimuth, throw=throw)
    return _sensitivity(tensor.matrix, tensor.known_density(), as_real(azimuth))


@jax.jit
def _sensitivity(matrix: Array, density: Array, azimuth: Array) -> RayleighSensitivity:
    place = np.zeros((6, 6), int)
    place[np.triu_indices(6)] = np.arange(21)
    place = np.maximum(place, place.T)

    def observe(change: Array) -> tuple[Array, ...]:
        wave = _at_azimuths(matrix + change[place], density, azimuth)
        return wave.speed, wave.ellipticity, wave.tilt, wave.displacement[..., 1] / wave.displacement[..., 2]

    return RayleighSensitivity(*(part[..., place] for part in jax.jacfwd(observe)(jnp.zeros(21))))
