"""Full-field tensors of realisations, and their mean."""

import warnings
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, PRNGKeyArray

import effective_media as em
import randfield as rf
from effective_media.internal import azimuthal_average
from randfield.internal import check_range
from solvers.full_field.homogenize import homogenize, require_solver_memory


class Solved(NamedTuple):
    """One field's exact and Voigt tensors, as 6×6 matrices."""

    stiffness: np.ndarray
    voigt: np.ndarray
    iterations: int


def seed_key(seed: int) -> PRNGKeyArray:
    """A JAX key. Seeds are kept to 32 bits, where they mean the same with float64 on and off."""
    check_range("seed", seed, 0, 2**32, include_low=True)
    return jax.random.key(seed)


def realisation_key(key: PRNGKeyArray, index: int) -> PRNGKeyArray:
    """The key of one member of an ensemble. It depends on nothing else."""
    return jax.random.fold_in(key, index)


def resolving_spacing(model: rf.VonKarman | rf.Triaxial) -> tuple[float, ...]:
    """A third of the correlation length along each axis, which makes the grid as flat as the structures."""
    if isinstance(model, rf.Triaxial):
        return tuple((np.asarray(model.metric, dtype=float).diagonal() ** -0.5 / 3).tolist())
    horizontal = 1 / (3 * float(model.k))
    return horizontal, horizontal, horizontal / float(model.eta)


def check_resolution(model: rf.VonKarman | rf.Triaxial, grid: rf.Grid) -> None:
    """Warn where a solution on this grid will not stand for the random medium."""
    # A tilted structure is crossed within its `lengths` along the axes, and reaches farther along them.
    lengths, reach = (
        3 * np.array(resolving_spacing(model)),
        np.linalg.inv(np.asarray(model.metric, float)).diagonal() ** 0.5,
    )
    names = ("the length",) * 3 if isinstance(model, rf.Triaxial) else ("1/k", "1/k", "1/(ηk)")
    if flat := [name for name, n in zip("xyz", grid.shape, strict=True) if n == 1]:
        warnings.warn(
            f"the field is solved as if uniform along {' and '.join(flat)}, so its tensor is not the 3-D medium's",
            stacklevel=2,
        )
    cells, box = (
        np.where(np.array(grid.shape) > 1, ratio, np.inf)
        for ratio in (lengths / grid.spacing, grid.extent / reach * (1 + 1e-6))
    )
    if cells[axis := int(cells.argmin())] < 2:
        warnings.warn(
            f"the grid does not resolve {names[axis]} = {lengths[axis]:.3g} km along {'xyz'[axis]}, which biases the "
            f"effect of η: use a spacing of {lengths[axis] / 2:.3g} km or less",
            stacklevel=2,
        )
    if box[axis := int(box.argmin())] < 8:
        warnings.warn(
            f"the box is too small, {box[axis]:.2g} correlation lengths along {'xyz'[axis]}, which biases the tensor "
            "toward Voigt's: use 8 or more",
            stacklevel=2,
        )


def solve_realisation(
    medium: em.RandomMedium, grid: rf.Grid, key: PRNGKeyArray, tol: float, dtype: Any, mesh: Mesh | None = None
) -> Solved:
    """Draw a periodic field and solve it."""
    require_solver_memory(grid, dtype, mesh)
    s = rf.sample(medium.model, grid, key, periodic=True, dtype=dtype, mesh=mesh)
    voigt = np.asarray(em.mean_stiffness(medium.rock, s, medium.n))
    result = homogenize(medium.rock, s, grid.spacing, medium.n, tol)
    return Solved(np.asarray(result.stiffness), voigt, int(result.iterations))


def mean_and_error(samples: Any) -> tuple[np.ndarray, np.ndarray]:
    """The mean over the leading axis and its standard error, which is NaN for one sample."""
    samples = np.asarray(samples, dtype=float)
    spread = samples.std(axis=0, ddof=1) if len(samples) > 1 else np.nan * samples[0]
    return samples.mean(axis=0), spread / np.sqrt(len(samples))


def medium_estimates(medium: em.RandomMedium, solved: list[Solved]) -> np.ndarray:
    """Each realisation's estimate of the medium's tensor.

    Most of the scatter between realisations is in their own Voigt averages, whose mean is known exactly.
    Exchanging one for the other removes that scatter and adds no bias.
    """
    return np.array([one.stiffness - one.voigt for one in solved]) + np.asarray(em.voigt(medium))


def hexagonal_statistics(matrices: np.ndarray, density: Array | None) -> tuple[dict[str, float], dict[str, float]]:
    """The mean and standard error of each quantity in `Hexagonal.summary`, after averaging over azimuth."""
    constants = np.asarray(azimuthal_average(em.to_mandel(matrices)))
    summaries = [em.Hexagonal.from_constants(one, density).summary() for one in constants]
    mean, error = mean_and_error([list(summary.values()) for summary in summaries])
    return dict(zip(summaries[0], mean.tolist(), strict=True)), dict(zip(summaries[0], error.tolist(), strict=True))
