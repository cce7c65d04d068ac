"""The mean wave of a random medium, from periodic realisations, beside the theories of scattering."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from jax.sharding import Mesh
from jaxtyping import ArrayLike, PRNGKeyArray

import effective_media as em
import randfield as rf
from effective_media.internal import Wave, grid_loss, require_medium, theories_for, unit_vectors, wave_index
from randfield.internal import check_range, tabulate
from solvers.full_field.homogenize import require_solver_memory
from solvers.full_field.mean_wave import WINDOW, CoherentWave, checked_cycles, coherent_wave
from solvers.full_field.realisations import check_resolution, mean_and_error, realisation_key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_CELLS = 2**24  # in a box that `wave_box` chooses; one realisation of that takes about an hour on a CPU
_CELLS = 5  # to a shear wavelength
_LENGTHS = 12  # correlation lengths along each side
_LARGE_EXCESS = 0.1  # of the loss; the excess is known to about a third of itself


@dataclass(frozen=True, repr=False)
class MeanWave:
    """The result of `coherent_ensemble`. It prints as a table.

    Attributes:
        frequency: in Hz.
        velocity: of the phase, in km/s.
        velocity_error: its standard error, which is NaN for one field.
        inverse_q: the total loss 1/Q of the fields, as they are on their grid.
        inverse_q_error: its standard error.
        grid_excess: an estimate of how much of that 1/Q the grid adds. The continuous medium loses the rest.
        theory: `em.scattering` at that frequency, by the name of each method.
        realisations: each field's wave.
    """

    frequency: float
    velocity: float
    velocity_error: float
    inverse_q: float
    inverse_q_error: float
    grid_excess: float
    theory: dict[str, em.Scattering]
    realisations: list[CoherentWave]

    def summary(self) -> dict[str, float]:
        """The numbers by name, with each theory's as METHOD_inverse_q and METHOD_velocity."""
        own = {name: value for name, value in vars(self).items() if isinstance(value, float)}
        return own | {
            f"{method}_{name}": float(getattr(result, name))
            for method, result in self.theory.items()
            for name in ("inverse_q", "velocity")
        }

    def __repr__(self) -> str:
        rows = [
            ["exact", f"{self.inverse_q:.3e}", f"{self.velocity:.4f}"],
            ["± error", f"{self.inverse_q_error:.3e}", f"{self.velocity_error:.4f}"],
            ["from the grid", f"{self.grid_excess:.3e}", ""],
            *([name, f"{float(one.inverse_q):.3e}", f"{float(one.velocity):.4f}"] for name, one in self.theory.items()),
        ]
        return tabulate([f"at {self.frequency:.4g} Hz", "1/Q", "speed (km/s)"], rows)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each realisation's amplitude against time, with the fitted decay and those of the theories."""
        from solvers.plots.mean_wave import plot_decay

        return plot_decay(self.realisations, {name: float(one.inverse_q) for name, one in self.theory.items()}, ax)


def wave_box(
    medium: em.RandomMedium, frequency: float, direction: ArrayLike, wave: Wave = "SH"
) -> tuple[rf.Grid, tuple[int, ...]]:
    """A small periodic box that resolves a wave and the structures, and holds its decay; and the wave's cycles in it.

    Its size grows as the cube of the ratio of wavelength to correlation length, either way. Past 2²⁴ cells it raises.

    Args:
        medium: the rock and the statistics of its axes.
        frequency: in Hz. The exact wave's will differ a little.
        direction: of travel, (3,), of any length.
        wave: "P", "SH" or "SV".

    Returns:
        The grid, and the `cycles` for `coherent_ensemble` or `coherent_wave`.
    """
    from scipy.fft import next_fast_len

    require_medium(medium, single=True, upright="scattering")
    travel, model = np.asarray(unit_vectors("direction", direction), dtype=float), medium.model
    method = theories_for(medium.n)[-1]
    wavelength, *shear = (
        float(em.scattering(medium, frequency, travel, one, method=method).velocity) / frequency
        for one in (wave, "SH", "SV")
    )
    lengths = 1 / (float(model.k) * np.array([1, 1, float(model.eta)]))
    least = np.maximum(WINDOW[1] * np.maximum(max(shear), wavelength * np.abs(travel)), _LENGTHS * lengths)
    # A side holds whole cycles, so a very small part of the direction would need a very long one, and is dropped.
    travel = np.where(np.abs(travel) < 1e-3, 0, travel)
    cycles = np.sign(travel) * np.ceil(least * np.abs(travel) / wavelength - 1e-6)
    extent = np.where(cycles == 0, least, wavelength * cycles / np.where(cycles == 0, 1, travel))
    cells = extent / np.minimum(min(shear) / _CELLS, lengths / 2.01)
    if not cells.prod() <= MOST_CELLS:
        raise ValueError(
            f"frequency = {frequency:g} Hz needs a box of {cells.prod():.1e} cells, and the limit is {MOST_CELLS:.1e}: "
            f"try nearer {matching_frequency(medium):.2g} Hz, where the wavelength matches the structures"
        )
    shape = [next_fast_len(math.ceil(count), real=True) for count in cells]
    return rf.Grid(shape, extent / shape), tuple(int(count) for count in cycles)


def matching_frequency(medium: em.RandomMedium) -> float:
    """The frequency whose `wave_box` is about the smallest, to two digits.

    Args:
        medium: the rock and the statistics of its axes.
    """
    require_medium(medium, single=True, upright="scattering")
    model, speed = medium.model, float(em.isotropic_part(em.voigt(medium)).vsv)
    return float(f"{speed * float(model.k) * float(model.eta) ** 0.5 / 2.5:.2g}")


def solve_wave(
    medium: em.RandomMedium,
    grid: rf.Grid,
    key: PRNGKeyArray,
    cycles: Any,
    wave: Wave,
    dtype: Any,
    mesh: Mesh | None = None,
) -> CoherentWave:
    """Draw a periodic field and follow a wave through it."""
    require_solver_memory(grid, dtype, mesh)
    s = rf.sample(medium.model, grid, key, periodic=True, dtype=dtype, mesh=mesh)
    return coherent_wave(medium.rock, s, grid.spacing, cycles, wave, n=medium.n)


def coherent_ensemble(
    medium: em.RandomMedium,
    grid: rf.Grid,
    key: PRNGKeyArray,
    cycles: Sequence[int],
    wave: Wave = "SH",
    realisations: int = 4,
    *,
    dtype: Any = "float32",
    mesh: Mesh | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> MeanWave:
    """The exact speed and 1/Q of a random medium, with standard errors. `wave_box` gives a grid and its cycles.

    Args:
        medium: the rock and the statistics of its axes.
        grid: the periodic box.
        key: a JAX random key. Realisation i uses `jax.random.fold_in(key, i)`.
        cycles: how many wavelengths the box holds along x, y and z.
        wave: "P", "SH" or "SV".
        realisations: how many fields to solve.
        dtype: float32 or float64, for the fields.
        mesh: devices to shard each field over.
        progress: called with the number done and the total.
    """
    require_medium(medium, single=True, upright="scattering")
    check_range("realisations", realisations, 1, include_low=True)
    checked_cycles(cycles, grid)
    check_resolution(medium.model, grid)
    waves = []
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        for index in range(realisations):
            waves.append(solve_wave(medium, grid, realisation_key(key, index), cycles, wave, dtype, mesh))
            if progress:
                progress(index + 1, realisations)
    for one in {str(one.message)[:20]: one for one in said}.values():  # once for all the fields, whose figures differ
        warnings.warn(one.message, stacklevel=2)
    return beside_theory(medium, grid, cycles, wave, waves)


def beside_theory(
    medium: em.RandomMedium, grid: rf.Grid, cycles: Any, wave: Wave, waves: list[CoherentWave]
) -> MeanWave:
    """The statistics of some realisations' waves, with a warning if the grid adds much to their loss."""
    mean, error = (part.tolist() for part in mean_and_error([[w.frequency, w.velocity, w.inverse_q] for w in waves]))
    travel = unit_vectors("cycles", np.divide(cycles, grid.extent))
    theory = {one: em.scattering(medium, mean[0], travel, wave, method=one) for one in theories_for(medium.n)}
    method, best = list(theory.items())[-1]
    excess = grid_loss(medium, np.array(grid.spacing), mean[0], travel, wave_index(wave), method)
    share = float(excess / (excess + best.inverse_q))
    if share > _LARGE_EXCESS:
        warnings.warn(
            f"about {share:.0%} of this 1/Q comes from the grid, whose points fold fine structure into noise: "
            "subtract its excess, or use finer cells",
            stacklevel=3,
        )
    return MeanWave(mean[0], mean[1], error[1], mean[2], error[2], share * mean[2], theory, waves)  # type: ignore[arg-type]
