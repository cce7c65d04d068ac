"""One realisation at any positions, as a sum of plane waves with quasi-random wavevectors and random phases.

Far from the origin a short wave's phase needs more digits than float32 has. So the waves come in bands, each on a
lattice of its own. A position is wrapped into a band's cell with exact products, and the phases follow in integers.
"""

import itertools
import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from randfield.arguments.arrays import is_traced, with_gaps
from randfield.arguments.ranges import check_range, nan_unless
from randfield.correlation import lower_root, require_single, spectral_level, with_covariance
from randfield.devices.precision import HIGHEST
from randfield.drawing import noise
from randfield.triaxial import Triaxial
from randfield.von_karman import VonKarman

_BANDS = 8
_LATTICE = 4096  # cycles of a band's shortest wave in its cell: more repeat later, and fewer keep more digits
_HIGHEST_WAVENUMBER = 1e6  # over the correlation length
_KNEE, _CROWDING = 0.5, 0.55  # wavenumbers are spread in asinh(q/knee), most densely where the variance is
_STEPS = 1.324717957244746 ** -np.array([1.0, 2.0])  # powers of the plastic number, which fill a square most evenly
_UNROLLED = 8  # waves in one pass over the points
_BLOCK, _PIECE = 2**15, 2**18  # points in the cache, and on their way to the device
_CORE_BLOCK = 2**12  # so few that XLA leaves them to one core
_MOST_MODES = 2**16


class _Waves(NamedTuple):
    to_cell: Float[Array, "bands 3 3"]  # from km
    cycles: Float[Array, "bands modes 3"]  # whole numbers
    phase: Float[Array, "bands modes"]  # in turns
    amplitude: Float[Array, "bands modes"]


@jax.jit(static_argnums=2)
def _waves(model: VonKarman | Triaxial, seed: noise.Seed, modes: int) -> _Waves:
    """Each wave's variance is the spectrum over the density of waves, so the mean over keys is the model's own."""
    shift, place = noise.uniform(seed, 0, (3,)), np.arange(modes)
    rank, span = (place.astype(np.float32) + shift[0]) / modes, math.asinh(_HIGHEST_WAVENUMBER / _KNEE)
    stretched = span * rank * (1 - _CROWDING + _CROWDING * rank)
    q, step = _KNEE * jnp.sinh(stretched), _KNEE * jnp.cosh(stretched) * span * (1 + _CROWDING * (2 * rank - 1)) / modes
    z, turn = ((np.float32(place * size % 1) + start) % 1 for size, start in zip(_STEPS, shift[1:], strict=True))
    out = jnp.sqrt(1 - z**2)
    wavevectors = q[:, None] * jnp.stack([out * jnp.cos(2 * np.pi * turn), out * jnp.sin(2 * np.pi * turn), z], axis=1)
    frames = jnp.linalg.qr(noise.normal(seed, 1, (_BANDS, 3, 3)))[0] / _LATTICE
    top = q.reshape(_BANDS, -1)[:, -1, None, None]
    cycles = jnp.matmul(wavevectors.reshape(_BANDS, -1, 3), frames, precision=HIGHEST) * _LATTICE**2 / top
    to_cell = jnp.einsum("ij,bjk->bik", lower_root(model.metric), frames * top / (2 * np.pi), precision=HIGHEST)

    level, q = spectral_level(model.nu) / (2 * np.pi**2), q.astype(float)
    variance = level * step * q**2 * jnp.exp(-(model.nu + 1.5) * jnp.log1p(q**2))
    # The shortest waves stand for all shorter ones too, so that a rough field's variance is whole.
    last = place >= modes - modes // 32
    variance += last / last.sum() * level * _HIGHEST_WAVENUMBER ** (-2 * model.nu) / (2 * model.nu)
    amplitude = nan_unless(model.valid, jnp.sqrt(2 * variance)).reshape(_BANDS, -1)
    return _Waves(
        to_cell,
        jax.lax.stop_gradient(jnp.round(cycles)).astype(float),
        noise.uniform(seed, 2, amplitude.shape),
        amplitude,
    )


def _dot(a: Array, b: Array) -> Array:
    """Over the first axis, in a form that XLA fuses with what follows."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _fraction(turns: Array) -> Array:
    return turns - jax.lax.round(turns, jax.lax.RoundingMethod.TO_NEAREST_EVEN)


def _halves(value: Array) -> list[Array]:
    """Two float32 numbers of twelve bits each, whose products are exact."""
    high = jax.lax.bitcast_convert_type(jax.lax.bitcast_convert_type(value, np.int32) & -4096, np.float32)
    return [high, value - high]


def _phases(high: Array, low: Array, to_cell: Array) -> Callable[[Array], Array]:
    """The turns at positions high + low (3, points) of a wave that has given cycles in the cell."""
    position = _dot(to_cell[..., None], high[:, None])
    if high.dtype == np.float64:
        wrapped = jax.lax.optimization_barrier(_fraction(position))
        return lambda cycles: _dot(cycles, wrapped)
    # In 32-bit integers a whole turn overflows to nothing. The derivatives ride on a float that is zero.
    high, low, to_cell = jax.lax.stop_gradient((high, low, to_cell))
    pairs = itertools.product([*_halves(high), *_halves(low)], _halves(to_cell), range(3))
    fixed = sum(
        jnp.round(_fraction(m[axis][:, None] * x[axis][None]) * 2.0**32).astype(np.int32) for x, m, axis in pairs
    )
    fixed, zero = jax.lax.optimization_barrier((fixed, position - jax.lax.stop_gradient(position)))

    def turns(cycles: Array) -> Array:
        return _dot(cycles.astype(np.int32), fixed).astype(np.float32) * 2.0**-32 + _dot(cycles, zero)

    return turns


@jax.custom_jvp
def _cosine(turns: Array) -> Array:
    """cos 2πt by a polynomial, since XLA does not vectorise its own. It is good to the float's precision."""
    degree = 6 if turns.dtype == np.float32 else 11
    series = np.polynomial.Chebyshev.interpolate(lambda s: np.cos(2 * np.pi * np.sqrt(s)), degree, [0, 0.25])
    *rest, total = series.convert(kind=np.polynomial.Polynomial, domain=[-1, 1]).coef.tolist()
    squared = _fraction(turns) ** 2
    for coefficient in rest[::-1]:
        total = total * squared + coefficient
    return jnp.asarray(total)


_cosine.defjvps(lambda change, _, turns: 2 * np.pi * change * _cosine(turns + 0.25))


@jax.jit
def _summed(waves: _Waves, high: Float[Array, "blocks 3 points"], low: Float[Array, "blocks 3 points"]) -> Array:
    @jax.checkpoint
    def block(points: tuple[Array, Array]) -> Array:
        def add_band(total: Array, band: _Waves) -> tuple[Array, None]:
            turns = _phases(*points, band.to_cell)

            def add_wave(total: Array, wave: tuple) -> tuple[Array, None]:
                cycles, phase, amplitude = wave
                return total + amplitude * _cosine(turns(cycles) + phase), None

            return jax.lax.scan(jax.checkpoint(add_wave, prevent_cse=False), total, band[1:], unroll=_UNROLLED)[0], None

        return jax.lax.scan(add_band, jnp.zeros_like(points[0][0]), waves)[0]

    return jax.lax.map(block, (high, low)).ravel()


def _blocks(points: Any, xp: Any, most: int) -> tuple[Any, Any]:
    """Positions in JAX's float type, and what that rounds off, in whole blocks of a few sizes."""
    dtype, size = jax.dtypes.canonicalize_dtype(float), min(most, max(16, 1 << (len(points) - 1).bit_length()))
    blocks = xp.pad(points, ((0, -len(points) % size), (0, 0))).reshape(-1, size, 3).transpose(0, 2, 1)
    high = blocks.astype(dtype)
    return high, (blocks - high).astype(dtype) if xp is np else jnp.zeros_like(high)


def _summed_by_cores(waves: _Waves, high: np.ndarray, low: np.ndarray) -> Array:
    """Each core takes whole blocks. XLA would share out every pass over a block, and leave the cores waiting."""

    def block(place: int) -> np.ndarray:
        with jax.enable_x64(high.dtype == np.float64), jax.default_device(waves.phase.device):  # a thread has its own
            return np.asarray(_summed(waves, high[place, None], low[place, None]))

    with ThreadPoolExecutor() as pool:
        return jnp.asarray(np.concatenate(list(pool.map(block, range(len(high))))))


def _units(model: VonKarman | Triaxial, points: Any, key: PRNGKeyArray, modes: int, components: int) -> Array:
    """Independent fields of unit variance, (..., components)."""
    noise.require_key(key)
    require_single(model)
    if not isinstance(modes, int) or modes % 256 or not 0 < modes <= _MOST_MODES:
        raise ValueError(f"modes = {modes} must be a multiple of 256, up to {_MOST_MODES}")
    xp = jnp if is_traced(points) else np
    points = xp.asarray(with_gaps(points))
    if points.shape[-1:] != (3,):
        raise ValueError(f"points must have shape (..., 3), not {points.shape}")
    flat, seeds = points.reshape(-1, 3), noise.component_seeds(noise.branch(key, noise.POINTS))
    waves, parts = [_waves(model, seeds[component], modes) for component in range(components)], []
    on_cpu = not is_traced(waves, flat) and [device.platform for device in waves[0].phase.devices()] == ["cpu"]
    summed, most = (_summed_by_cores, _CORE_BLOCK) if on_cpu else (_summed, _BLOCK)
    for start in range(0, len(flat), piece := _PIECE if xp is np else max(len(flat), 1)):
        check_range("points", some := flat[start : start + piece])
        blocks = _blocks(some, xp, most)
        parts.append(jnp.stack([summed(one, *blocks) for one in waves], axis=1)[: len(some)])
        if not is_traced(parts[-1]):
            parts[-1].block_until_ready()  # or every piece would wait in memory
    _check_digits(model, flat)
    return jnp.concatenate(parts or [jnp.zeros((0, components))]).reshape(*points.shape[:-1], components)


def _check_digits(model: VonKarman | Triaxial, points: Any) -> None:
    if is_traced(model, points) or points.dtype != np.float32 or not points.size:
        return
    spacing = float(np.spacing(max(points.max(), -points.min())))
    if spacing * np.sqrt(np.linalg.eigvalsh(np.asarray(model.metric))[-1]) > 1e-4:
        warnings.warn(
            f"these points are in float32, which rounds them by up to {spacing / 2:.1g} km and so blurs the fine "
            "scales: pass a NumPy array of float64",
            stacklevel=4,
        )


def sample_at(
    model: VonKarman | Triaxial, points: Float[ArrayLike, "*batch 3"], key: PRNGKeyArray, *, modes: int = 2048
) -> Float[Array, "*batch 3"]:
    """Evaluate one realisation of the axes s at any positions. It is another one than `sample` draws for this key.

    The value at a point depends on the key and not on the other points, so a mesh can be refined, or split among
    processes. The covariance over keys is the model's from 1e-5 correlation lengths up. Each component is a sum of
    `modes` plane waves, and so nearly Gaussian. NumPy points of float64 keep their digits at either JAX precision.

    It is differentiable in the model and the points. A change of length moves the short waves most, so for a rough
    field the derivatives in the lengths, as in the points, are large, and hold only over very small steps.

    Args:
        model: a `VonKarman` or a `Triaxial`.
        points: positions (..., 3), in km.
        key: a JAX random key, such as `jax.random.key(0)`.
        modes: how many waves, as a multiple of 256. Another number gives another realisation.

    Returns:
        The axes, (..., 3).

    Examples:
        >>> sample_at(VonKarman(xi=3.0, length=50.0, D=3.2), [[0, 0, 6371.0]], jax.random.key(0)).shape
        (1, 3)
    """
    return _mixed(_units(model, points, key, modes, 3), model)


@jax.jit
def _mixed(units: Array, model: VonKarman | Triaxial) -> Array:
    return with_covariance(units, model.covariance)


def sample_scalar_at(
    model: VonKarman | Triaxial, points: Float[ArrayLike, "*batch 3"], key: PRNGKeyArray, *, modes: int = 2048
) -> Float[Array, " *batch"]:
    """Evaluate one field of unit variance at any positions: u₁ of `sample_at` with the same key.

    Args:
        model: a `VonKarman` or a `Triaxial`.
        points: positions (..., 3), in km.
        key: a JAX random key.
        modes: how many waves, as a multiple of 256.

    Returns:
        The values, (...).
    """
    return _units(model, points, key, modes, 1)[..., 0]
