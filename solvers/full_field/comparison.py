"""The exact tensor of a stored field or of an ensemble, beside the theories."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh
from jaxtyping import Array, PRNGKeyArray

import effective_media as em
import randfield as rf
from randfield.internal import check_range, mesh_of, recorded_model
from solvers.full_field.homogenize import homogenize, require_solver_memory
from solvers.full_field.realisations import (
    Solved,
    check_resolution,
    hexagonal_statistics,
    mean_and_error,
    medium_estimates,
    realisation_key,
    resolving_spacing,
    solve_realisation,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THEORIES = ("self_consistent", "born", "voigt")


@dataclass(frozen=True, repr=False)
class FullField:
    """The result of `homogenize_ensemble` or `homogenize_field`. It prints as a table.

    Attributes:
        stiffness: the mean of the exact tensors.
        stiffness_error: its standard error (6, 6) in GPa, which is NaN for one field.
        mean: `Hexagonal.summary` of their averages over azimuth, and for a triaxial medium `em.azimuthal_anisotropy`.
        error: the standard error of each of those.
        theory: the averages that should stand for it, with remarks.
        realisations: each field's exact and Voigt matrices, and its iterations.
        strain: the local strain (nx, ny, nz, 6, 6), if it was asked for.
    """

    stiffness: em.Stiffness
    stiffness_error: np.ndarray
    mean: dict[str, float]
    error: dict[str, float]
    theory: em.Ladder
    realisations: list[Solved]
    strain: Array | None = None

    def ladder(self) -> em.Ladder:
        """The exact tensor, its error and the theories, side by side."""
        error = {"± error": self.error} if len(self.realisations) > 1 else {}
        return em.Ladder({"full_field": self.mean, **error, **self.theory.summaries}, self.theory.notes)

    def __repr__(self) -> str:
        return repr(self.ladder())

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Figure | Axes":
        """Draw the tensor, as its own `plot` does with `ax` and its `options`."""
        return self.stiffness.plot(ax, **options)


def _gathered(
    matrices: np.ndarray, density: Any, theory: em.Ladder, solved: list[Solved], strain: Any = None
) -> FullField:
    matrix, error = mean_and_error(matrices)
    tensor, (mean, errors) = em.Stiffness(matrix, density), hexagonal_statistics(matrices, density)
    if any("azimuthal_p" in summary for summary in theory.summaries.values() if summary):
        mean |= em.azimuthal_anisotropy(tensor)
    return FullField(tensor, error, mean, errors, theory, solved, strain)


def homogenize_ensemble(
    medium: em.RandomMedium,
    grid: rf.Grid | Sequence[int],
    key: PRNGKeyArray,
    realisations: int = 4,
    *,
    tol: float = 1e-6,
    dtype: Any = "float32",
    mesh: Mesh | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> FullField:
    """The exact tensor of a random medium, from periodic realisations, with a warning if the grid cannot stand for it.

    Each realisation's own Voigt average is exchanged for the exact one, which removes most of the scatter.

    Args:
        medium: the rock and its statistics.
        grid: the box; or only its shape, to space it at a third of each correlation length.
        key: a JAX random key. Realisation i uses `jax.random.fold_in(key, i)`.
        realisations: how many fields to solve.
        tol: the relative error of each tensor.
        dtype: float32 or float64, for the fields.
        mesh: devices to shard each field over.
        progress: called with the number done and the total.
    """
    check_range("realisations", realisations, 1, include_low=True)
    grid = grid if isinstance(grid, rf.Grid) else rf.Grid(grid, resolving_spacing(medium.model))
    check_resolution(medium.model, grid)
    solved = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rf.SmallBoxWarning)  # check_resolution has said more of the same box
        for index in range(realisations):
            solved.append(solve_realisation(medium, grid, realisation_key(key, index), tol, dtype, mesh))
            if progress:
                progress(index + 1, realisations)
    theory = em.compare_averages(medium, _THEORIES)
    return _gathered(medium_estimates(medium, solved), medium.rock.density, theory, solved)


def homogenize_field(
    field: rf.Field | em.ElasticVolume, *, tol: float = 1e-6, dtype: Any = "float32", local_strain: bool = False
) -> FullField:
    """The exact tensor of a stored field, beside the theory for the parameters that its attributes record.

    Args:
        field: axes or a scalar, with or without an Earth model; or a volume, to choose the rock.
        tol: the relative error of the tensor.
        dtype: the least precision to solve in. A field of higher precision keeps its own.
        local_strain: whether to keep the strain at every point.
    """
    volume = field if isinstance(field, em.ElasticVolume) else em.ElasticVolume.from_field(field)
    field, density, theory = volume.field, volume.rock.density, em.Ladder({}, [])
    dtype, record = np.promote_types(field.values.dtype, dtype), field.attributes
    if model := recorded_model(record):
        check_resolution(model, field.grid)
        if field.is_vector and record.keys() & {"xi", "covariance_xx"}:
            theory = em.compare_averages(em.RandomMedium(volume.rock, model, volume.n), _THEORIES)
    if field.is_vector and not volume.follows_earth:
        s = jnp.asarray(field.values, dtype)
        voigt = np.asarray(em.mean_stiffness(volume.rock, s, volume.n))
        result = homogenize(volume.rock, s, field.grid.spacing, volume.n, tol, local_strain=local_strain)
    elif mesh_of(field.values):
        raise ValueError(
            "a scalar field, or one that follows an Earth model, is solved on one device: leave out `mesh`"
        )
    else:
        require_solver_memory(field.grid, dtype, None, local_strain=True)  # the tensors take as much as the strain
        tensors = volume.stiffness().astype(dtype)
        voigt = tensors.mean(axis=(0, 1, 2), dtype=float)
        result = homogenize(tensors, None, field.grid.spacing, 0, tol, local_strain=local_strain)
    if volume.follows_earth:
        stack = em.backus_stack(volume.long_waves().expected)
        note = "expected is Backus's average, over the box's depths, of the tensor that long waves feel at each"
        theory, density = em.Ladder({"expected": stack.summary()}, [note]), stack.density
    solved = Solved(np.asarray(result.stiffness), voigt, int(result.iterations))
    return _gathered(solved.stiffness[None], density, theory, [solved], result.strain)
