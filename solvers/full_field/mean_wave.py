"""The exact frequency and decay of a plane wave in one periodic realisation."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, ArrayLike, Float

from effective_media import ConvergenceError, Elastic
from effective_media.internal import PAIRS, Wave, known_density, wave_index
from randfield import Grid, SmallBoxWarning
from randfield.internal import HIGHEST, check_range, describe, is_traced
from solvers.full_field.equilibrium import ENGINEERING, Cells, Setup
from solvers.full_field.homogenize import checked_cells, refuse_gaps
from solvers.full_field.lanczos import BATCH, advance, plane_wave, spectral_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In periods. Before the first the scattered field is still building up, and the box must hold the last.
WINDOW = (2.0, 7.0)
FEWEST_CELLS = 4.0  # in a shear wavelength: scattering backward needs structures of half that length
NARROWEST_BOX = 4.5  # shear wavelengths; in a narrower box scattered waves come round, and change 1/Q by over 2%
_SAMPLES = 16  # of the amplitude, in each period
_SIGNIFICANT = 4.0  # standard errors, at which a coupling between two motions is the medium's and not chance
_CROOKED = 0.02  # of the whole decay; in an ample box the amplitude strays from its line by a tenth of this


@dataclass(frozen=True, repr=False)
class CoherentWave:
    """The result of `coherent_wave`.

    Attributes:
        frequency: in Hz.
        velocity: of the phase, in km/s.
        inverse_q: the total loss 1/Q.
        steps: how many steps of Lanczos's method were taken.
        polarization: the unit motion (3,) of the wave.
        time: in s, over seven periods.
        amplitude: the wave's complex amplitude at those times, which starts at one.
    """

    frequency: float
    velocity: float
    inverse_q: float
    steps: int
    polarization: np.ndarray
    time: np.ndarray
    amplitude: np.ndarray

    def __repr__(self) -> str:
        return describe(self, {"frequency": "Hz", "velocity": "km/s", "inverse_q": "", "steps": ""})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the amplitude against time, with the exponential that was fitted to it."""
        from solvers.plots.mean_wave import plot_decay

        return plot_decay([self], {}, ax)


def coherent_wave(
    rock: Elastic | Float[ArrayLike, "nx ny nz 6 6"],
    s: Float[ArrayLike, "nx ny nz 3"] | None = None,
    spacing: float | Sequence[float] = 1.0,
    cycles: Sequence[int] | ArrayLike = (8, 0, 0),
    wave: Wave = "SH",
    *,
    n: float = 0,
    density: float | None = None,
    tol: float = 1e-3,
    max_steps: int = 5000,
    mesh: Mesh | None = None,
) -> CoherentWave:
    """Follow a plane wave through a periodic field, with all orders of scattering and no time steps.

    Give a rock and its field of axes `s`, or a field of Voigt matrices with `s=None`. The density is uniform.
    The logarithm of the wave's amplitude is fitted by a line from two periods to seven. A warning says if the grid
    does not resolve the wave, or if the box is too small for that line to be straight. It has no derivatives.

    SH moves horizontally, and at vertical incidence along y. Where the field's mean tensor couples the motions, each
    name goes to the nearest of that tensor's three waves.

    Args:
        rock: the rock, or Voigt matrices (nx, ny, nz, 6, 6) in GPa.
        s: the axes (nx, ny, nz, 3), if `rock` is one tensor.
        spacing: in km: one number, or three.
        cycles: how many wavelengths the box holds along x, y and z: three whole numbers, which set the direction too.
        wave: "P", "SH" or "SV".
        n: the strength exponent: the stiffness scales as |s|ⁿ.
        density: in g/cm³. Default: the rock's own.
        tol: the steps end when the amplitude changes by less than this share of its decay.
        max_steps: the most steps to try. Too few raise ConvergenceError.
        mesh: devices to shard the field over, from `rf.device_mesh`. A sharded field is solved where it lies.

    Examples:
        >>> from effective_media import material
        >>> along_x = np.broadcast_to([1.0, 0, 0], (8, 2, 2, 3))
        >>> round(coherent_wave(material("olivine"), along_x, cycles=(1, 0, 0), wave="P").velocity, 4)
        9.7739
    """
    if is_traced(rock, s, density):
        raise ValueError("coherent_wave chooses its steps on the host, so it cannot be traced or differentiated")
    check_range("tol", tol, 0, 1)
    cells, grid, n, mesh = checked_cells(rock, s, spacing, n, mesh)
    density, counts, index = _uniform_density(rock, density), checked_cycles(cycles, grid), wave_index(wave)
    setup, wavevector = Setup(grid, n, cells.field.dtype, mesh, True), 2 * np.pi * counts / grid.extent
    wavenumber = float(np.linalg.norm(wavevector))
    travel = wavevector / wavenumber
    motions, moduli = _mean_waves(setup, cells, travel)
    period = 2 * np.pi / (wavenumber * np.sqrt(moduli[index] / density))
    time = period * np.arange(WINDOW[1] * _SAMPLES + 1) / _SAMPLES
    amplitude, steps = _follow(setup, cells, counts, motions[index], time / np.sqrt(density), tol, max_steps)

    # The mean tensor's phase is taken out first, so that what is left turns slowly enough to unwrap.
    slow, fitted = amplitude * np.exp(2j * np.pi * time / period), slice(int(WINDOW[0] * _SAMPLES), None)
    logarithm = np.log(np.abs(slow)) + 1j * np.unwrap(np.angle(slow))
    slope, start = np.polyfit(time[fitted], logarithm[fitted], 1)
    omega = float(2 * np.pi / period - slope.imag)
    if np.abs(logarithm.real).max() > _noise(setup):  # a uniform rock scatters nothing, and any grid is exact for it
        shear_wavelength = 2 * np.pi * np.sqrt(moduli.min() / density) / omega
        straying = np.std((logarithm - start - slope * time).real[fitted]) / max(-slope.real * time[-1], 1e-30)
        _check_box(grid, travel, 2 * np.pi / wavenumber, shear_wavelength, straying)
    loss = float(-2 * slope.real / omega)
    return CoherentWave(omega / (2 * np.pi), omega / wavenumber, loss, steps, motions[index], time, amplitude)


def _uniform_density(rock: Any, density: Any) -> float:
    values = np.asarray(known_density(getattr(rock, "density", None) if density is None else density), dtype=float)
    check_range("density", values, 0, 25)
    if np.ptp(values) > 1e-6 * values.max():
        raise ValueError("the density varies, which would scatter too, and coherent_wave takes only one `density`")
    return float(values.mean())


def checked_cycles(cycles: Any, grid: Grid) -> np.ndarray:
    """The wavelengths in the box along each axis, if the grid can carry such a wave."""
    counts = np.asarray(cycles, dtype=float)
    if counts.shape != (3,) or not np.isfinite(counts).all() or (counts % 1).any() or not counts.any():
        raise ValueError(f"cycles = {cycles} must be three whole numbers, not all zero, such as (8, 0, 0)")
    if (2 * np.abs(counts) >= grid.shape).any():
        raise ValueError(f"cycles = {cycles} leaves two cells or fewer to a wavelength on a grid of shape {grid.shape}")
    return counts.astype(np.int32)


def _noise(setup: Setup) -> float:
    """What rounding alone does to the amplitude."""
    return 100 * float(np.finfo(setup.search).eps)


@jax.jit(static_argnums=0)
def _christoffel_by_octant(setup: Setup, cells: Cells, strains: Array) -> Float[Array, "8 3 3"]:
    """The mean of ε·C·ε′ in each eighth of the box, for three uniform strains."""
    law, halves = cells.law(setup.n), []
    for size in setup.grid.shape:
        inside = np.stack([np.arange(size) < size / 2, np.arange(size) >= size // 2])
        halves.append((inside / inside.sum(axis=1, keepdims=True)).astype(setup.search))

    def means(strain: Array) -> Array:
        stress = [jnp.einsum("xyz,ax,by,cz->abc", part, *halves, precision=HIGHEST) for part in law(list(strain))]
        return jnp.matmul(jnp.stack(stress, axis=-1).reshape(8, 6), (strains * ENGINEERING[None]).T, precision=HIGHEST)

    return jax.lax.map(means, strains).swapaxes(0, 1)


def _mean_waves(setup: Setup, cells: Cells, travel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The motions of P, SH and SV, as rows, and their moduli in the field's mean tensor.

    Two shear waves of one mean speed may still lose differently, so a coupling that is chance must not mix them.
    """
    from scipy.optimize import linear_sum_assignment

    level = np.cross([0, 0, 1], travel) if travel[:2].any() else np.array([0.0, 1, 0])
    level = level / np.linalg.norm(level)
    pure = np.stack([travel, level, np.cross(level, travel)])
    strains = np.stack([(pure[:, i] * travel[j] + pure[:, j] * travel[i]) / 2 for i, j in PAIRS], axis=1)
    octants = np.asarray(_christoffel_by_octant(setup, cells, strains.astype(setup.search)), dtype=float)
    if not np.isfinite(octants).all():
        refuse_gaps(cells.field)
        raise ValueError(f"n = {setup.n} makes the stiffness overflow {setup.search}: use a smaller n")
    mean, error = octants.mean(axis=0), octants.std(axis=0, ddof=1) / np.sqrt(8)
    coupled = np.abs(mean) > _SIGNIFICANT * error + _noise(setup) / 20 * mean.max()
    moduli, vectors = np.linalg.eigh(np.where(coupled | np.eye(3, dtype=bool), mean, 0))
    if moduli[0] <= 0:
        raise ValueError("the field's mean tensor is not positive definite, so it carries no wave")
    _, order = linear_sum_assignment(vectors**2, maximize=True)
    vectors = vectors[:, order]
    return (vectors * np.sign(vectors.diagonal())).T @ pure, moduli[order]


def _follow(
    setup: Setup, cells: Cells, cycles: np.ndarray, motion: np.ndarray, time: np.ndarray, tol: float, max_steps: int
) -> tuple[np.ndarray, int]:
    """The amplitude at these times in a medium of unit density, and the steps after which it stopped changing."""
    chain, entries, before, due = plane_wave(setup, cycles, motion), np.zeros((0, 2)), np.inf, 0.0
    while len(entries) < max_steps:
        chain, more = advance(setup, cells, chain)
        entries = np.concatenate([entries, np.asarray(more)])
        if len(entries) < due:
            continue
        values, shares = spectral_lines(entries)
        if values[0] < -100 * _noise(setup) * values[-1]:
            raise ValueError("the field is not positive definite, so some waves in it grow without end")
        amplitude = np.exp(-1j * np.outer(time, np.sqrt(np.maximum(values, 0)))) @ shares
        # Too few lines stay in step for long, and so seem settled: the fastest must first have crossed the window.
        ended = entries[0, 1] < _noise(setup) * values[-1]
        fewest = 0 if ended else np.sqrt(values[-1]) * time[-1] / 2
        allowed = tol * np.abs(1 - np.abs(amplitude)).max() + _noise(setup)
        if len(entries) > fewest and np.abs(amplitude - before).max() < allowed:
            return amplitude, len(entries)
        before, due = amplitude, max(1.05 * len(entries), fewest - BATCH)
    raise ConvergenceError(
        f"the wave's amplitude had not settled after {len(entries)} steps: raise max_steps, or use fewer cells to a "
        "wavelength"
    )


def _check_box(grid: Grid, travel: np.ndarray, wavelength: float, shear_wavelength: float, straying: float) -> None:
    axes = list(grid.axes)
    cells = shear_wavelength / np.array(grid.spacing)[axes]
    if cells.min() < FEWEST_CELLS:
        warnings.warn(
            f"the grid does not resolve the wave: a shear wavelength has {cells.min():.2g} cells along "
            f"{'xyz'[axes[cells.argmin()]]}, and needs {FEWEST_CELLS:g} or more. Use fewer `cycles` or a finer grid",
            stacklevel=3,
        )
    crossing = 1 / np.max(np.abs(travel) / grid.extent) / wavelength
    across = np.array(grid.extent)[axes] / shear_wavelength
    if crossing < WINDOW[1] - 1e-3:
        reason = f"the wave comes round after {crossing:.2g} periods, and needs {WINDOW[1]:g}"
    elif across.min() < NARROWEST_BOX:
        reason = f"it spans {across.min():.2g} shear wavelengths along {'xyz'[axes[across.argmin()]]}"
        reason += f", and needs {NARROWEST_BOX:g}"
    elif straying > _CROOKED:
        reason = "the amplitude does not follow one, as the loss is too weak or too strong to measure in this box"
    else:
        return
    warnings.warn(
        f"the box is too small for the decay to be exponential, so 1/Q is unreliable: {reason}",
        SmallBoxWarning,
        stacklevel=3,
    )
